"""How well `vqpipe diagnose` finds faults that are planted in real stereo pictures and encoded at QP 32.

It needs the folder of other people's footage that docs/development.md describes.
"""

import argparse
import itertools
import math
import random
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from measuring import print_header, print_row
from PIL import Image
from planted_films import DATA, KEPT_ASIDE, MIDDLEBURY, SOURCES, Shot, clip, encode, film_shot, is_filmed

import vqpipe

#: Each measure's tolerance, and the values that are planted.
MEASURES = {
    "vertical_offset": (0.2, (-3, -0.8, 1.2, 2.5)),
    "rotation": (0.05, (-0.8, -0.3, 0.4, 1)),
    "scale": (0.2, (-2, -0.8, 1, 1.5)),
    "gain": (2.5, (-20, -10, 8, 15)),
    "cast": (2.5, (-12, -7, 6, 10)),
    "blur": (0.25, (-1.5, -1, -0.5, 0.5, 1, 1.5)),
}
GEOMETRY_AND_SHARPNESS = {"swapped_eyes", "identical_eyes", "vertical_offset", "rotation", "scale", "sharpness"}


def takes_of(source: str) -> list[Shot]:
    """The untouched pair comes first. Every take has a convergence of its own, so that its sign tells nothing."""
    chance = random.Random(source)
    takes = [
        Shot(source, eyes=eyes, upside_down=upside_down)
        for upside_down, eyes in itertools.product((False, True), ("correct", "swapped"))
    ]
    takes += [Shot(source, eyes="identical"), Shot(source, eyes="identical", vertical_offset=1, rotation=0.3)]
    for name, (_, values) in MEASURES.items():
        takes += [replace(takes[0], **{name: value}) for value in chance.sample(values, 3 if name == "blur" else 2)]
    return [replace(take, convergence=chance.uniform(-1.5, 1.5)) for take in takes]


def diagnosed(shots: list[Shot], path: Path, size: tuple[int, int]) -> tuple[dict[Shot, dict], int, int]:
    """The scene of each shot that was found at its frames, and how many cuts were missed and how many false."""
    encode(path, (pair for shot in shots for pair in film_shot(shot, size)), size)
    scenes = {(scene["first"], scene["last"] + 1): scene for scene in vqpipe.diagnose(path, layout="sbs")["scenes"]}
    starts = [0, *itertools.accumulate(shot.frames for shot in shots)]
    found = {shot: scenes[span] for shot, span in zip(shots, itertools.pairwise(starts), strict=True) if span in scenes}
    cuts = {first for first, _ in scenes}
    return found, len(set(starts[:-1]) - cuts), len(cuts - set(starts))


def error(name: str, shot: Shot, scene: dict, untouched: dict) -> float:
    """A measure that has no value counts as a miss."""
    reading, own = scene[name], untouched[name]
    if reading is None or own is None:
        return math.inf
    if name == "blur":  # Blurs add as their variances do.
        variance = reading * abs(reading) - own * abs(own)
        return abs(math.copysign(abs(variance) ** 0.5, variance) - shot.blur)
    return abs(reading - own - getattr(shot, name))


def planted_faults(sources: list[str], folder: Path, title: str, size: tuple[int, int]) -> dict[str, str]:
    takes = [takes_of(source) for source in sources]
    shots = [shot for each_source in zip(*takes, strict=True) for shot in each_source]
    scenes, missed, false = diagnosed(shots, folder / f"{title}_{size[0]}x{size[1]}.mp4", size)
    results = {"cuts": f"{len(shots) - 1 - missed} of {len(shots) - 1} found, {false} false"}
    untouched = {each[0].source: scenes[each[0]] for each in takes if each[0] in scenes}
    for name, (tolerance, _) in MEASURES.items():
        planted = [
            shot for shot in scenes if getattr(shot, name) and shot.eyes == "correct" and shot.source in untouched
        ]
        errors = np.array([error(name, shot, scenes[shot], untouched[shot.source]) for shot in planted])
        worst = np.quantile(errors, 0.95, method="higher")
        results[f"{name} within {tolerance}"] = (
            f"{(errors <= tolerance).sum()} of {errors.size}; 95% within {worst:.2f}"
        )
    groups = {
        "eye order, upright": [shot for each in takes for shot in each[:2]],
        "eye order, upside down": [shot for each in takes for shot in each[2:4]],
        "eye order, with another fault": [shot for each in takes for shot in each[6:]],
        "identical eyes": [shot for each in takes for shot in each[4:6]],
    }
    for name, group in groups.items():
        results[name] = tallied([(scenes[shot]["eyes"], shot.eyes) for shot in group if shot in scenes])
    rectified = [scene["faults"] for source, scene in untouched.items() if source in MIDDLEBURY]
    false = sum(bool(GEOMETRY_AND_SHARPNESS.intersection(faults)) for faults in rectified)
    results["untouched Middlebury pairs with a false fault"] = f"{false} of {len(rectified)}"
    false = sum("out_of_step" in scene["faults"] for scene in scenes.values())
    results["scenes in step that are called out of step"] = f"{false} of {len(scenes)}"
    late = [Shot(s, 16 if is_filmed(s) else 48, time_shift=shift) for shift in (0, 1, 3) for s in sources]
    scenes, _, _ = diagnosed(late, folder / f"{title}_late_{size[0]}x{size[1]}.mp4", size)
    readings = [shift_verdict(scene["time_shift"], shot.time_shift) for shot, scene in scenes.items()]
    results["time shift within 0.1"] = tallied([(reading, "right") for reading in readings])
    return results


def shift_verdict(reading: float | None, planted: float) -> str:
    return "unknown" if reading is None else "right" if abs(reading - planted) <= 0.1 else "wrong"


def tallied(verdicts: list[tuple[str, str]]) -> str:
    right, unknown = sum(found == truth for found, truth in verdicts), sum(found == "unknown" for found, _ in verdicts)
    return f"{right} right, {len(verdicts) - right - unknown} wrong, {unknown} unknown"


def driving(folder: Path) -> None:
    """Half a frame is made of the even frames of one eye and the odd frames of the other."""
    frames = clip("driving")
    films = {shift: [(n, n - shift) for n in range(3, 48)] for shift in (0, 1, 2, 3, -1, -3)}
    films |= {shift: [(n, n - round(2 * shift)) for n in range(1, 50, 2)] for shift in (0.5, -0.5)}
    print_header("driving.mp4, planted shift", "read")
    for shift, numbers in films.items():
        pairs = ((frames[left][0], frames[right][1]) for left, right in numbers)
        path = encode(folder / f"driving_{shift}.mp4", pairs, frames[0][0].shape[1::-1])
        print_row(
            [shift, ", ".join(str(scene["time_shift"]) for scene in vqpipe.diagnose(path, layout="sbs")["scenes"])]
        )


def middlebury(names: list[str]) -> None:
    print_header("untouched, before encoding", "near", "truth", "far", "truth", "eyes", "false faults")
    for name in names:
        left, right, disparity = (DATA / "middlebury" / f"{name}_{part}.png" for part in ("left", "right", "disparity"))
        [scene] = vqpipe.diagnose(left, right)["scenes"]
        truth = np.asarray(Image.open(disparity)) / 256
        near, far = np.percentile(-100 * truth[truth > 0] / truth.shape[1], (2, 98))
        false = ", ".join(GEOMETRY_AND_SHARPNESS.intersection(scene["faults"])) or "none"
        print_row(
            [
                name + (" (kept aside)" if name in KEPT_ASIDE else ""),
                scene["near"],
                near,
                scene["far"],
                far,
                scene["eyes"],
                false,
            ]
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=Path(tempfile.gettempdir(), "vqpipe-planted"))
    parser.add_argument("--size", default="768x432", help="of a view")
    parser.add_argument(
        "--no-kept-aside", action="store_true", help="leave those scenes out, while working on a method"
    )
    arguments = parser.parse_args()
    arguments.folder.mkdir(exist_ok=True)
    size = tuple(map(int, arguments.size.split("x")))
    groups = {"development": [source for source in SOURCES if source not in KEPT_ASIDE]}
    if not arguments.no_kept_aside:
        groups["kept aside"] = list(KEPT_ASIDE)
    results = [planted_faults(sources, arguments.folder, title, size) for title, sources in groups.items()]
    print_header("planted", *(f"{title}: {len(sources)} sources" for title, sources in groups.items()))
    for name in results[0]:
        print_row([name, *(each[name] for each in results)])
    driving(arguments.folder)
    middlebury([source for sources in groups.values() for source in sources if source in MIDDLEBURY])


if __name__ == "__main__":
    main()
