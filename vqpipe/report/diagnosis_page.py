"""The report of a diagnosis."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..diagnosis.faults import FAULTS, faulty_scenes
from ..diagnosis.limits import Limits
from ..diagnosis.wording import input_name, scene_title, tally, time_code
from ..errors import VqpipeError, counted
from ..results.summary import Result
from ..scoring.replay import Replay
from .charts import Link
from .citation import describe_side
from .depth_chart import depth_chart
from .fault_pictures import MatchedFrame, fault_pictures
from .page import Cell, Grid, Page, Run, Section, Strip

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
    "parallax in % of the width, which is negative in front of the screen. A dash means unknown."
)


def diagnosis_page(result: Result, diagnosis: Mapping[str, Any], pictures: bool) -> Page:
    page = Page(input_name(diagnosis), tally(diagnosis), sections=diagnosis_sections(result, diagnosis, pictures))
    strips = [strip for section in page.sections for strip in section.strips]
    page.runs = [Run(page.title, "", result, strips[0].link.frame or 0 if strips else 0)]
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
    strips = [
        Strip(
            f"{scene_title(scene, diagnosis)}: {finding.fault}",
            finding.advice,
            (scene["first"], scene["last"]),
            Link(0, _telling_frame(result, scene, finding.fault)),
            [],
        )
        for scene, finding in faults
    ]
    section = Section("Faults of the stereo, worst scene first", strips=strips)
    if not pictures:
        return section
    kinds = [finding.fault for _, finding in faults]
    pictured = [n for n, kind in enumerate(kinds) if n < _MOST_PICTURED or kinds.index(kind) == n]
    try:
        with Replay(result) as replay:
            _add_pictures(replay, diagnosis, [(kinds[n], strips[n]) for n in pictured])
    except VqpipeError as error:
        section.texts = [f"There are no pictures. {error}"]
        return section
    if left_out := len(faults) - len(pictured):
        section.texts = [f"To keep this page small, it has no pictures of {counted(left_out, 'lesser fault')}."]
    return section


def _add_pictures(replay: Replay, diagnosis: Mapping[str, Any], faults: list[tuple[str, Strip]]) -> None:
    width, height = diagnosis["view_size"]

    @functools.lru_cache(maxsize=4)
    def matched(index: int) -> MatchedFrame:
        frame, outputs = replay.maps(["stereo_points", "stereo_parallax"], index)
        return MatchedFrame(frame, outputs["stereo_points"], outputs["stereo_parallax"], width / height)

    for fault, strip in faults:
        index = strip.link.frame or 0
        before = matched(index - 1) if fault == "depth_jump" else None
        strip.pictures.extend(fault_pictures(fault, matched(index), before, Limits(**diagnosis["limits"])))


def _telling_frame(result: Result, scene: Mapping[str, Any], fault: str) -> int:
    """The measured frame that reads most like its scene, or else the middle one. A jump shows at the cut."""
    if fault == "depth_jump":
        return int(scene["first"])
    frames, field = result.rows.column("frame"), FAULTS[fault]
    if field == "eyes":
        distances = -result.rows.column("stereo_relief")
    else:
        distances = np.abs(result.rows.column(f"stereo_{field}") - scene[field])
    distances[(frames < scene["first"]) | (frames > scene["last"])] = np.nan
    return (scene["first"] + scene["last"]) // 2 if np.isnan(distances).all() else int(frames[np.nanargmin(distances)])


def _all_scenes(diagnosis: Mapping[str, Any]) -> Section:
    fps = diagnosis["input"]["fps"]
    rows = [
        [
            Cell(
                time_code(s["first_time"], fps),
                s["first"],
                [f"frames {s['first']} to {s['last']}"],
                Link(0, s["first"]),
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
