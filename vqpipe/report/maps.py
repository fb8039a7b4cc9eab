"""`save_maps`: any stage's map, for chosen frames, as pictures and as arrays."""

from __future__ import annotations

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from ..errors import VqpipeError
from ..files import PathLike, make_folder, save
from ..frames import Array
from ..media.options import Input
from ..names import canonical, comma_separated
from ..pipeline.plan import Plan
from ..remarks import Remarks
from ..results.rows import EYES
from ..scoring.request import Request
from ..scoring.single_frames import maps_at
from ..stage import Map
from .figures import house_style
from .pictures import CLASS_COLOURS, value_range

_DPI, _KEY_PIXELS, _NARROWEST = 100, 64, 560


def save_maps(
    ref: Input | None = None,
    dist: Input | None = None,
    *,
    maps: str | Sequence[str],
    out: PathLike,
    at: Sequence[int] = (0,),
    **settings: Any,
) -> list[Path]:
    """Saves each of `maps` at the frames `at` as a PNG with a key and as .npy, and returns the PNG files.

    A map that is no picture is saved as .npy alone, and that file is returned.

    `settings` are those of `score` that say how to read the inputs, with `options` and `plugins`.
    """
    return draw_maps(Request(ref, dist, **settings), maps, at, out, Remarks())


def draw_maps(
    request: Request, maps: str | Sequence[str], at: Sequence[int], out: PathLike, remarks: Remarks
) -> list[Path]:
    names = [canonical(name) for name in comma_separated(maps)]
    if not (names and at) or min(at) < 0:
        raise VqpipeError("Name at least one map with --map, and frames from 0 up with --at.")
    plan = Plan(request.catalogue(remarks), (), request.stage_options(), maps=names)
    plan.check_sides(ref=request.ref is not None, dist=request.dist is not None)
    wanted = [
        output for stage in plan.stages for output in stage.gives() if isinstance(output, Map) and output.name in names
    ]
    folder, saved = make_folder(out), []
    for frame, outputs in maps_at(request, plan, at, remarks):
        for described in wanted:
            arrays = outputs[described.name]
            limits = value_range(arrays)
            for eye, array in zip(EYES, arrays, strict=False):
                ending = f"_{eye}.png" if len(arrays) == 2 else ".png"
                path = folder / f"{described.name}_{frame.index:06}{ending}"
                values = io.BytesIO()
                np.save(values, array)
                save(path.with_suffix(".npy"), values.getvalue())
                if described.is_picture:
                    save(path, _picture(array, described, frame.source[0].luma.shape, limits))
                saved.append(path if described.is_picture else path.with_suffix(".npy"))
    return saved


def _picture(array: Array, described: Map, view_shape: tuple[int, ...], limits: tuple[float, float]) -> bytes:
    """At the view's size, or a whole multiple of it, with the key below."""
    zoom = -(-_NARROWEST // view_shape[1]) * max(view_shape[1] // array.shape[1], 1)
    height, width = array.shape[0] * zoom, array.shape[1] * zoom
    total = height + _KEY_PIXELS
    with house_style():
        figure = Figure((width / _DPI, total / _DPI), _DPI)
        axes = figure.add_axes((0, _KEY_PIXELS / total, 1, height / total))
        axes.set_axis_off()
        count = len(described.classes)
        colours: Any = ListedColormap(np.resize(CLASS_COLOURS, count)) if count else "viridis"
        low, high = (-0.5, count - 0.5) if count else limits
        image = axes.imshow(array, colours, vmin=low, vmax=high, interpolation="nearest", aspect="auto")
        key = figure.colorbar(image, figure.add_axes((0.08, 44 / total, 0.84, 12 / total)), orientation="horizontal")
        key.set_label(described.name)
        if count:
            key.set_ticks(range(count), labels=described.classes)
        data = io.BytesIO()
        figure.savefig(data, format="png")
    return data.getvalue()
