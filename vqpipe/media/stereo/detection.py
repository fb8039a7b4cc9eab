"""Decides how each side holds its views: by option, metadata, name, then the other side."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...errors import VqpipeError
from ...remarks import Remarks
from ..options import InputOptions
from ..pixels.geometry import describe_size, same_shape
from ..readers.reader import InputInfo
from . import names
from .layout import HDMI_PACKINGS, UNSPLITTABLE, Layout, parse_layout

TWO_FILES = Layout("files", source="two inputs")


def decide_layouts(
    sides: Mapping[str, Sequence[InputInfo]], options: InputOptions, remarks: Remarks
) -> dict[str, Layout]:
    """`sides` is keyed by "ref" and "dist"."""
    shared = parse_layout(options.layout)
    if shared and all(len(infos) == 2 for infos in sides.values()) and shared.kind != "mono":
        raise VqpipeError(f"--layout {shared} describes one file with both eyes, but each eye has its own. Drop it.")
    about_resolution = any(names.is_about_resolution(_file_name(infos[0])) for infos in sides.values())
    found = {}
    for side, infos in sides.items():
        found[side] = _stated_layout(side, infos, parse_layout(options.value(f"{side}_layout")), shared, remarks)
        flag = f"--{side}-layout" if len(sides) > 1 else "--layout"
        found[side] = found[side] or _apparent_layout(flag, infos[0], about_resolution, remarks)
    layouts = {}
    for side, infos in sides.items():
        other = next(((sides[name][0], found[name]) for name in sides if name != side), None)
        layouts[side] = found[side] or _inferred(side, infos[0], other, remarks)
        _check(side, infos[0], layouts[side])
        _tell_what_is_left_out(infos, layouts[side], remarks)
    flat = [side for side in layouts if layouts[side].kind == "mono"]
    if flat and len(flat) < len(layouts):
        raise VqpipeError(
            f"{sides[flat[0]][0].name} is read as 2D, but the other side is stereo. Give --{flat[0]}-layout or "
            f"--{flat[0]}-right, or score single views with --layout mono."
        )
    if flat and all(layout.source == "default" for layout in layouts.values()):
        remarks.note("Nothing marks the input as stereo, so it is scored as 2D. If it is stereo, give --layout.")
    return layouts


def _file_name(info: InputInfo) -> str:
    return info.path.name if info.path else ""


def _stated_layout(
    side: str, infos: Sequence[InputInfo], chosen: Layout | None, shared: Layout | None, remarks: Remarks
) -> Layout | None:
    info = infos[0]
    if len(infos) == 2:
        if chosen and chosen.kind != "mono":
            raise VqpipeError(f"--{side}-layout {chosen} and --{side}-right exclude each other. Drop one.")
        for each in infos:
            if each.tagged and each.tagged.kind != "mono" and not chosen and not shared:
                remarks.warn(
                    f"{each.name} is tagged as stereo ({each.tagged}) but is used as one eye. "
                    f"--{side}-layout mono confirms that."
                )
        return TWO_FILES
    if chosen or shared:
        return chosen or shared
    if info.tagged and not info.tagged.can_be_split:
        raise VqpipeError(
            f"{info.name} is tagged as stereo {UNSPLITTABLE[info.tagged.kind]}, which vqpipe cannot split into two "
            f"whole views. Give each eye as a file, or override the tag with --{side}-layout."
        )
    return info.tagged


def _apparent_layout(flag: str, info: InputInfo, about_resolution: bool, remarks: Remarks) -> Layout | None:
    is_still = info.format in ("image", "image sequence")
    if layout := names.layout_in(_file_name(info), may_mean_resolution=about_resolution or is_still):
        remarks.note(f"{info.name} is read as {layout}, going by its name. {flag} overrides that.")
    elif info.upright_size in HDMI_PACKINGS and info.fps and not (is_still or info.separate_eyes):
        layout = Layout("tb", source="size")
        remarks.note(f"{info.name} is read as tb, going by its size. {flag} overrides that.")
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
    if names.says_anaglyph(_file_name(info)):
        raise VqpipeError(
            f"{other_info.name} is stereo, and {info.name} is named as an anaglyph, which vqpipe cannot split into two "
            f"whole views. Give each eye as a file, or override the name with --{side}-layout."
        )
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
    width, height = other_layout.view_size(other.upright_size)
    has_gap = other_layout.kind == "tb" and other.upright_size in HDMI_PACKINGS
    if other_layout.kind in ("sbs", "tb", "frames") and not has_gap and same_shape(size, other.upright_size):
        return [other_layout]
    doubled = {"sbs": (2 * width, height), "tb": (width, 2 * height)}
    return [Layout(kind) for kind, packed in doubled.items() if same_shape(size, packed)]


def _tell_what_is_left_out(infos: Sequence[InputInfo], layout: Layout, remarks: Remarks) -> None:
    for info in infos:
        if layout.kind == "tb" and (rows := HDMI_PACKINGS.get(info.upright_size)):
            blank = info.upright_size[1] - 2 * rows
            remarks.note(f"{info.name} has HDMI frame packing. The {blank} rows between its views are left out.")
        if layout.kind not in ("streams", "mvhevc") and layout.source != "default":
            for entry in info.account:
                if entry.is_second_view:
                    remarks.note(f"In {info.name}, {entry.part} {entry.left_out(str(layout)).detail}")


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
