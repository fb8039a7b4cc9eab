"""Synthetic studies with two equally good metrics, to measure how often `evaluate`'s intervals hold the truth.

Run it by hand from the tests' folder: `python -m support.studies STUDIES [SEED] [MAPPING]`.
"""

import sys

import numpy as np
from scipy import stats

import vqpipe

KINDS = ("offsets", "large offsets", "heavy tails", "slopes", "unequal sizes", "curved", "independent")


def study(rng, sources, kind="offsets", errors=(0.4, 0.4)):
    """Twelve encodes per source, or 4 to 19. `errors` say how far each metric misjudges a source as a whole."""
    sizes = rng.integers(4, 20, sources) if kind == "unequal sizes" else np.full(sources, 12)
    source = np.repeat(np.arange(sources), sizes)

    def by_source():
        if kind == "independent":
            return rng.normal(size=source.size)
        return (rng.standard_t(5, sources) if kind == "heavy tails" else rng.normal(size=sources))[source]

    def metric(error):
        if kind == "slopes":
            misjudged = quality * (1 + error * by_source()) + error / 2 * by_source()
        else:
            misjudged = quality + error * (2.5 if kind == "large offsets" else 1) * by_source()
        return misjudged + 0.25 * rng.normal(size=source.size)

    quality = rng.normal(size=source.size) + 0.3 * by_source()
    a, b = map(metric, errors)
    mos = 2 * np.tanh(quality) if kind == "curved" else quality
    return {"source": source, "a": a, "b": b, "mos": mos + 0.2 * rng.normal(size=source.size)}


def rates(rng, studies, sources, kind="offsets", mapping="linear"):
    """The shares of studies whose intervals hold the true correlation, and that find a difference."""
    large = study(rng, 20_000, kind)
    fitted = np.polyval(np.polyfit(large["a"], large["mos"], 1 if mapping == "linear" else 3), large["a"])
    truth = {"plcc": stats.pearsonr(fitted, large["mos"])[0], "srocc": stats.spearmanr(large["a"], large["mos"])[0]}
    outcomes = []
    for _ in range(studies):
        found = vqpipe.evaluate(study(rng, sources, kind), mapping=mapping)
        outcome = {"independent plcc differs": found["significance"]["plcc"]["a"]["b"]["verdict"] != "same"}
        for name, value in truth.items():
            outcome[f"{name} differs"] = found["by_source"]["differences"][name]["a"]["b"]["verdict"] != "same"
            for label, section in ((name, found["by_source"]), (f"independent {name}", found)):
                low, high = section["metrics"]["a"][f"{name}_ci95"]
                outcome[f"{label} held"] = low <= value <= high
        outcomes.append(outcome)
    return {key: np.mean([outcome[key] for outcome in outcomes]) for key in sorted(outcomes[0])}


def main(studies, seed=0, mapping="linear"):
    rng = np.random.default_rng(int(seed))
    for kind in KINDS:
        for sources in (4, 8, 20):
            found = rates(rng, int(studies), sources, kind, mapping)
            print(f"{kind}, {sources} sources:", ", ".join(f"{key} {rate:.1%}" for key, rate in found.items()))


if __name__ == "__main__":
    main(*sys.argv[1:])
