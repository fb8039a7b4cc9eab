"""Decides how each side holds its views: by option, metadata, name, then the other side."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...errors import VqpipeError
from ...remarks import Remarks
from ..options import InputOptions
from ..pixels.geometry import describe_size, same_shape
from ..readers.reader import InputInfo
from .layout import STEREO_KINDS, Layout, parse_layout

_NAME_WORDS = {"sbs": {"sbs", "hsbs", "fsbs"}, "tb": {"tab", "htab", "ftab", "ou", "hou"}}
TWO_FILES = Layout("files", source="two inputs")


def decide_layouts(
    sides: Mapping[str, Sequence[InputInfo]], options: InputOptions, remarks: Remarks
) -> dict[str, Layout]:
    """`sides` is keyed by "ref" and "dist"."""
    shared = parse_layout(options.layout)
    if shared and all(len(infos) == 2 for infos in sides.values()) and shared.kind != "mono":
        raise VqpipeError(f"--layout {shared} describes one file with both eyes, but each eye has its own. Drop it.")
    found = {
        side: _own_layout(side, infos, parse_layout(options.value(f"{side}_layout")), shared, remarks)
        for side, infos in sides.items()
    }
    layouts = {}
    for side, infos in sides.items():
        other = next(((sides[name][0], found[name]) for name in sides if name != side), None)
        layouts[side] = found[side] or _inferred(side, infos[0], other, remarks)
        _check(side, infos[0], layouts[side])
    flat = [side for side in layouts if layouts[side].kind == "mono"]
    if flat and len(flat) < len(layouts):
        raise VqpipeError(
            f"{sides[flat[0]][0].name} is read as 2D, but the other side is stereo. Give --{flat[0]}-layout or "
            f"--{flat[0]}-right, or score single views with --layout mono."
        )
    if flat and all(layout.source == "default" for layout in layouts.values()):
        remarks.note("Nothing marks the input as stereo, so it is scored as 2D. If it is stereo, give --layout.")
    return layouts


def _own_layout(
    side: str, infos: Sequence[InputInfo], chosen: Layout | None, shared: Layout | None, remarks: Remarks
) -> Layout | None:
    info = infos[0]
    if len(infos) == 2:
        if chosen and chosen.kind != "mono":
            raise VqpipeError(f"--{side}-layout {chosen} and --{side}-right exclude each other. Drop one.")
        for each in infos:
            if each.tagged and not chosen and not shared:
                remarks.warn(
                    f"{each.name} is tagged as stereo ({each.tagged}) but is used as one eye. "
                    f"--{side}-layout mono confirms that."
                )
        return TWO_FILES
    if chosen or shared:
        return chosen or shared
    if info.tagged:
        if info.tagged.kind not in STEREO_KINDS:
            raise VqpipeError(
                f"{info.name} is tagged as stereo interleaved by {info.tagged.kind}, which vqpipe cannot split. "
                f"Convert it with FFmpeg's stereo3d filter, or override the tag with --{side}-layout."
            )
        return info.tagged
    words = set(re.findall(r"[^\W_]+", info.path.name.lower())) if info.path else set()
    named = [kind for kind, known in _NAME_WORDS.items() if words & known]
    if len(named) != 1:
        return None
    layout = Layout(named[0], "rl" in words, "name")
    remarks.note(f"{info.name} is read as {layout}, going by its name. --{side}-layout overrides that.")
    return layout


def _inferred(side: str, info: InputInfo, other: tuple[InputInfo, Layout | None] | None, remarks: Remarks) -> Layout:
    """For an input that says nothing about itself."""
    other_info, other_layout = other or (info, None)
    if other_layout is None or other_layout.kind == "mono":
        if other_layout is None and info.separate_eyes and other_info.separate_eyes:
            remarks.note(
                f"{info.name} has two video streams of one size, read as the left and the right eye. "
                "--layout mono reads only the first."
            )
            return Layout("streams", source="geometry")
        if info.mvc or info.separate_eyes:
            holds = "is H.264 MVC, of which FFmpeg decodes one view" if info.mvc else "has two video streams"
            remarks.warn(f"{info.name} {holds}. Only the first view is scored, as 2D.")
        return Layout("mono", source="default")
    _refuse_mvc(info)
    candidates = _fitting_layouts(info, other_info, other_layout)
    if len(candidates) != 1:
        raise VqpipeError(
            f"{other_info.name} is stereo ({other_layout}), but nothing says how {info.name} "
            f"({describe_size(info.upright_size)}) holds two views. Give --{side}-layout, or its other eye "
            f"with --{side}-right."
        )
    remarks.note(f"{info.name} is read as {candidates[0]}, to match {other_info.name}. --{side}-layout overrides that.")
    return replace(candidates[0], source="geometry")


def _fitting_layouts(info: InputInfo, other: InputInfo, other_layout: Layout) -> list[Layout]:
    if info.separate_eyes:
        return [Layout(info.separate_eyes)]
    size = info.upright_size
    if other_layout.kind in ("sbs", "tb", "frames") and same_shape(size, other.upright_size):
        return [other_layout]
    width, height = other_layout.view_size(other.upright_size)
    doubled = {"sbs": (2 * width, height), "tb": (width, 2 * height)}
    return [Layout(kind) for kind, packed in doubled.items() if same_shape(size, packed)]


def _refuse_mvc(info: InputInfo) -> None:
    if info.mvc:
        raise VqpipeError(
            f"{info.name} is H.264 MVC, of which FFmpeg decodes only one view. Decode both views with an MVC "
            "decoder and give them as two files."
        )


def _check(side: str, info: InputInfo, layout: Layout) -> None:
    if layout.kind in ("frames", "streams", "mvhevc"):
        _refuse_mvc(info)
    if layout.kind in ("streams", "mvhevc") and info.separate_eyes != layout.kind:
        lacks = "has one view, so it is not MV-HEVC" if layout.kind == "mvhevc" else "has no two streams of one size"
        raise VqpipeError(f"{info.name} {lacks}. Give another --{side}-layout or --layout.")
