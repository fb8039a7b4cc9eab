"""Which limits a scene passes, how badly, and what to do about it."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from .limits import Limits

#: Each fault, with the field of a scene that raises it.
FAULTS = {
    "swapped_eyes": "eyes",
    "identical_eyes": "eyes",
    "out_of_step": "time_shift",
    "vertical_offset": "vertical_offset",
    "rotation": "rotation",
    "scale": "scale",
    "brightness": "gain",
    "colour": "cast",
    "sharpness": "blur",
    "too_near": "near",
    "too_far": "far",
    "window": "edge",
    "depth_jump": "depth_jump",
}

#: A smaller difference in blur than this, in pixels, may be the encoder's doing.
_LEAST_BLUR = 0.6

#: What is wrong, and what to do. Words in brackets are chosen by the sign of the value: [if positive|if negative].
_WORDS = {
    "swapped_eyes": "The eyes are swapped. Exchange left and right.",
    "identical_eyes": "Both eyes show one picture, so there is no depth. Restore the missing eye.",
    "out_of_step": "The right eye is {size:.2f} frames [late|early]. [Advance|Delay] it, then diagnose again.",
    "vertical_offset": "The right eye is {size:.1f} px too [low|high] (limit {limit:.1f}). Move it [up|down].",
    "rotation": "The right eye is turned {size:.2f} degrees [clockwise|anticlockwise] (limit {limit:g}). Turn it back.",
    "scale": "The right eye is {size:.1f}% [larger|smaller] (limit {limit:g}). [Shrink|Enlarge] it.",
    "brightness": "The right eye is {size:.0f}% [brighter|darker] (limit {limit:g}). Grade it to match the left.",
    "colour": "The right eye is {size:.0f}% [redder|bluer] (limit {limit:g}). Match its white balance to the left.",
    "sharpness": "The [right|left] eye is softer, by a blur of {size:.1f} px (limit {limit:.1f}). "
    "Check its focus, scaling and encoding.",
    "too_near": "The nearest things are at {value:+.1f}% of the width (limit {limit:+g}). {remedy}",
    "too_far": "The farthest things are at {value:+.1f}% of the width (limit {limit:+g}). {remedy}",
    "window": "The side of the frame cuts off something at {value:+.1f}% of the width (limit {limit:+g}). "
    "Float the window, or move the scene back.",
    "depth_jump": "At the cut, the nearest things jump [back|forward] by {size:.1f}% of the width (limit {limit:g}). "
    "Blend the convergence across the cut.",
}
#: These come first, in this order, however far another scene is past a limit.
_GRAVEST = ("swapped_eyes", "out_of_step", "identical_eyes")


class Finding(NamedTuple):
    fault: str
    #: Larger is worse. It is compared only with that of other findings.
    severity: tuple[int, float]
    advice: str


def findings(scene: Mapping[str, Any], limits: Limits, view_size: Sequence[int]) -> list[Finding]:
    """The worst first. `view_size` is that of a view as it is shown."""
    found = [
        Finding(fault, (_gravity(fault), excess), _advice(fault, value, limit, _depth_remedy(scene, limits, fault)))
        for fault, value, limit, excess in _passed(scene, limits, view_size)
    ]
    return sorted(found, key=lambda finding: finding.severity, reverse=True)


def faulty_scenes(diagnosis: Mapping[str, Any]) -> list[tuple[dict[str, Any], list[Finding]]]:
    """The scenes of a diagnosis that have faults, the worst first."""
    limits = Limits(**diagnosis["limits"])
    faulty = [(s, findings(s, limits, diagnosis["view_size"])) for s in diagnosis["scenes"] if s["faults"]]
    return sorted(faulty, key=lambda pair: pair[1][0].severity, reverse=True)


def _passed(
    scene: Mapping[str, Any], limits: Limits, view_size: Sequence[int]
) -> Iterator[tuple[str, float, float, float]]:
    """Each fault with its value, its limit in the same unit, and by what share of the limit it is passed."""
    if scene["eyes"] in ("swapped", "identical"):
        yield f"{scene['eyes']}_eyes", 0, 0, 0
    for fault, limit in vars(limits).items():
        value = scene[FAULTS[fault]]
        if value is None or limit is None:
            continue
        if fault == "vertical_offset":
            limit *= view_size[1] / 100
        elif fault == "sharpness":
            limit = max(limit * view_size[0] / 100, _LEAST_BLUR)
        if fault in ("too_near", "window"):
            excess = (limit - value) / max(abs(limit), 2)
        elif fault == "too_far":
            excess = (value - limit) / max(abs(limit), 2)
        else:
            excess = abs(value) / limit - 1
        if excess > 0:
            yield fault, value, limit, excess


def _gravity(fault: str) -> int:
    return len(_GRAVEST) - _GRAVEST.index(fault) if fault in _GRAVEST else 0


def _advice(fault: str, value: float, limit: float, remedy: str) -> str:
    words = re.sub(r"\[(.*?)\|(.*?)\]", r"\1" if value > 0 else r"\2", _WORDS[fault])
    return words.format(value=value, size=abs(value), limit=limit, remedy=remedy)


def _depth_remedy(scene: Mapping[str, Any], limits: Limits, fault: str) -> str:
    if fault not in ("too_near", "too_far"):
        return ""
    least = -math.inf if limits.too_near is None else limits.too_near - scene["near"]
    most = math.inf if limits.too_far is None else limits.too_far - scene["far"]
    if least > most:
        return "No convergence fits the scene within the limits, so reduce its depth."
    if fault == "too_near":
        return f"Move the scene back by {math.ceil(10 * least) / 10:.1f}%."
    return f"Move the scene forward by {math.ceil(-10 * most) / 10:.1f}%."
