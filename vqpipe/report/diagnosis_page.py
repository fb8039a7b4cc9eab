"""The report of a diagnosis."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..diagnosis.faults import FAULTS, Finding, faulty_scenes
from ..diagnosis.limits import Limits
from ..diagnosis.wording import input_name, scene_title, tally, time_code
from ..errors import VqpipeError, counted
from ..pipeline.catalogue import Catalogue
from ..pipeline.plan import Plan
from ..remarks import Remarks
from ..results.summary import Result
from ..scoring.single_frames import maps_at, recorded_frame, recorded_options
from .citation import describe_side
from .depth_chart import depth_chart
from .fault_pictures import MatchedFrame, fault_pictures
from .page import Cell, Grid, Page, Section, Strip

#: After this many faults, only the first of each kind gets pictures, so that the page stays small.
_MOST_PICTURED = 60
#: The fields of a scene, with their headings and their decimals.
_COLUMNS = {
    "time_shift": ("shift", 2),
    "vertical_offset": ("offset", 1),
    "rotation": ("turn", 2),
    "scale": ("scale", 2),
    "gain": ("gain", 1),
    "cast": ("cast", 1),
    "blur": ("blur", 1),
    "near": ("near", 1),
    "far": ("far", 1),
    "edge": ("edge", 1),
    "depth_jump": ("jump", 1),
}
_UNITS = (
    "Above 0, the right eye is later (shift, in frames), lower (offset, in pixels), turned clockwise (degrees), "
    "larger, brighter or redder (scale, gain and cast, in %), or softer (blur, in pixels). The last four columns are "
    "parallax in % of the width, which is negative in front of the screen. A dash could not be measured."
)


def diagnosis_page(result: Result, diagnosis: Mapping[str, Any], pictures: bool = True) -> Page:
    page = Page(input_name(diagnosis), tally(diagnosis), sections=diagnosis_sections(result, diagnosis, pictures))
    if not result.complete:
        page.warnings.append(f"This diagnosis covers only part of the film. {result.error}")
    page.warnings += diagnosis["warnings"]
    page.sections.append(Section("How it was read", [describe_side(diagnosis["input"])], footnotes=diagnosis["notes"]))
    return page


def diagnosis_sections(result: Result, diagnosis: Mapping[str, Any], pictures: bool) -> list[Section]:
    sections = []
    if any(scene["near"] is not None for scene in diagnosis["scenes"]):
        sections.append(Section("Depth", charts=[depth_chart(diagnosis, result.rows)]))
    if any(scene["faults"] for scene in diagnosis["scenes"]):
        sections.append(_faults(result, diagnosis, pictures))
    return [*sections, _all_scenes(diagnosis)]


def _faults(result: Result, diagnosis: Mapping[str, Any], pictures: bool) -> Section:
    faults = [(scene, finding) for scene, found in faulty_scenes(diagnosis) for finding in found]
    strips = [Strip(f"{scene_title(scene, diagnosis)}. {finding.advice}", []) for scene, finding in faults]
    section = Section("Faults of the stereo, worst scene first", strips=strips)
    if not pictures:
        return section
    kinds = [finding.fault for _, finding in faults]
    pictured = [n for n, kind in enumerate(kinds) if n < _MOST_PICTURED or kinds.index(kind) == n]
    try:
        _add_pictures(result, diagnosis, [(*faults[n], strips[n]) for n in pictured])
    except VqpipeError as error:
        section.texts = [f"There are no pictures. {error}"]
        return section
    if left_out := len(faults) - len(pictured):
        section.texts = [f"To keep this page small, it has no pictures of {counted(left_out, 'lesser fault')}."]
    return section


def _add_pictures(result: Result, diagnosis: Mapping[str, Any], faults: list[tuple[Any, Finding, Strip]]) -> None:
    recorded_frame(result.inputs, result.settings, 0)  # This refuses files that have changed.
    options, remarks = recorded_options(result.inputs, result.settings), Remarks()
    # The colour stage is in the plan so that the views come with their chroma.
    every_frame = {"stereo_matching.interval": 1}
    plan = Plan(Catalogue((), remarks), ["stereo_colour"], every_frame, maps=["stereo_points", "stereo_parallax"])
    width, height = diagnosis["view_size"]

    @functools.lru_cache(maxsize=4)
    def matched(index: int) -> MatchedFrame:
        [(frame, outputs)] = maps_at(options, plan, [index], remarks)
        return MatchedFrame(frame, outputs["stereo_points"], outputs["stereo_parallax"], width / height)

    for scene, finding, strip in faults:
        before = matched(scene["first"] - 1) if finding.fault == "depth_jump" else None
        shown = matched(scene["first"] if before else _telling_frame(result, scene, finding.fault))
        strip.pictures.extend(fault_pictures(finding.fault, shown, before, Limits(**diagnosis["limits"])))


def _telling_frame(result: Result, scene: Mapping[str, Any], fault: str) -> int:
    """The measured frame that reads most like its scene, or else the middle one."""
    frames, field = result.rows.column("frame"), FAULTS[fault]
    if field == "eyes":
        distances = -result.rows.column("stereo_relief")
    else:
        distances = np.abs(result.rows.column(f"stereo_{field}") - scene[field])
    distances[(frames < scene["first"]) | (frames > scene["last"])] = np.nan
    return (scene["first"] + scene["last"]) // 2 if np.isnan(distances).all() else int(frames[np.nanargmin(distances)])


def _all_scenes(diagnosis: Mapping[str, Any]) -> Section:
    rows = [
        [
            Cell(
                time_code(s["first_time"], diagnosis["input"]["fps"]), s["first"], f"frames {s['first']} to {s['last']}"
            ),
            Cell(", ".join(s["faults"])),
            Cell(s["eyes"]),
            *(
                Cell("-" if s[key] is None else f"{s[key]:z.{places}f}", s[key])
                for key, (_, places) in _COLUMNS.items()
            ),
        ]
        for s in diagnosis["scenes"]
    ]
    header = ["start", "faults", "eyes", *(title for title, _ in _COLUMNS.values())]
    return Section("The stereo of every scene", grid=Grid(header, rows, 3, sortable=True), footnotes=[_UNITS])
