"""What the viewer shows of a single frame: its row, its pictures and its maps."""

from __future__ import annotations

import collections
import contextlib
import functools
import json
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import VqpipeError
from ..formatting import format_number
from ..frames import Array, View
from ..pipeline.catalogue import Catalogue
from ..pipeline.plan import Plan
from ..remarks import Remarks
from ..report.page import Run
from ..report.pictures import colour_pixels, luma_error, luma_pixels, png
from ..results.rows import EYES, PAIRING_COLUMNS
from ..scoring.replay import Replay, row_of
from ..stage import Map, Needs
from ..tables.text import one_line
from .overlays import overlay

#: Each open run holds decoders and recent frames.
_MOST_OPEN = 3
_LUMA_ERROR = Map(
    "luma_error", "The absolute difference of the two sides' luma, in code values", higher_is_better=False
)


def describe_frame(runs: Sequence[Run], number: int, near: int, step: int) -> dict[str, Any]:
    """The scored frame that is nearest to `near`, or the one that is `step` rows on from that."""
    run = runs[number]
    result, frames = run.result, run.result.rows.column("frame")
    position = int(np.clip(_nearest(frames, near) + step, 0, frames.size - 1))
    row, reference = result.rows.row(position), int(run.reference_frames[position])
    lead: dict[str, Any] = next(iter(result.inputs.values()), {})
    return {
        "run": number,
        "frame": row["frame"],
        "time": row["time"],
        "reference": reference,
        "first": int(frames[0]),
        "last": int(frames[-1]),
        "sides": list(result.inputs),
        "size": lead.get("view_size"),
        "views": lead.get("views", 1),
        "pairing": {name: row[name] for name in PAIRING_COLUMNS if name in row},
        "scores": [
            [
                one_line(name),
                *(format_number(row[c], metric) for c in (name, *(f"{name}_{e}" for e in EYES)) if c in row),
            ]
            for name, metric in result.metrics.items()
            if row[name] is not None
        ],
        "peers": [_peer(n, other, reference) for n, other in enumerate(runs) if other.source == run.source],
        "maps": {each.name: each.description for each in _maps_of(run)},
    }


def _peer(number: int, run: Run, reference: int) -> dict[str, Any]:
    """An encode of the same source, and its frame that was scored against this frame of the reference, if any."""
    places = run.reference_frames
    position = _nearest(places, reference)
    return {
        "run": number,
        "frame": run.result.rows.row(position)["frame"],
        "is_same": bool(places[position] == reference),
    }


def _nearest(values: Array, wanted: int) -> int:
    return int(np.abs(values - wanted).argmin())


def _maps_of(run: Run) -> list[Map]:
    """Those that its inputs can feed."""
    inputs = run.result.inputs
    is_stereo = all(clip["views"] == 2 for clip in inputs.values())

    def is_met(needs: Needs) -> bool:
        has_sides = (not needs.ref or "ref" in inputs) and (not needs.dist or "dist" in inputs)
        return has_sides and (is_stereo or not needs.stereo)

    offered = [(_LUMA_ERROR, [Needs()]), *_installed_maps()] if inputs else []
    return [described for described, needs in offered if all(map(is_met, needs))]


@functools.cache
def _installed_maps() -> list[tuple[Map, list[Needs]]]:
    """Each with the needs of all the stages that it takes."""
    catalogue, found = Catalogue((), Remarks()), []
    for output in sorted((o for stage in catalogue.stages() for o in stage.gives()), key=lambda o: o.name):
        if isinstance(output, Map) and output.is_picture:
            with contextlib.suppress(VqpipeError):  # A plug-in may need a map that is not installed.
                found.append((output, Plan(catalogue, (), {}, [output.name]).needs))
    return found


@dataclass
class _Open:
    replay: Replay
    users: int = 0
    #: The latest map, by its name and frame, since each eye asks for it.
    latest_map: dict[tuple[str, int], Sequence[Array]] = field(default_factory=dict)
    mapping: threading.Lock = field(default_factory=threading.Lock)


class Pictures:
    """Reads frames for any thread, and keeps the runs that were last used open."""

    def __init__(self) -> None:
        self._open: collections.OrderedDict[str, _Open] = collections.OrderedDict()
        self._lock = threading.Lock()

    def trouble(self, run: Run, frame: int) -> str | None:
        """Why this run's videos cannot be read, if they cannot."""
        try:
            with self._opened(run, frame, 0):
                return None
        except VqpipeError as error:
            return one_line(error)

    def picture(self, run: Run, frame: int, side: str, eye: int, *, luma: bool) -> bytes:
        view = self._view(run, frame, side, eye)
        return png(luma_pixels(view) if luma else colour_pixels(view), quickly=True)

    def samples(self, run: Run, frame: int, side: str, eye: int, x: int, y: int) -> list[int]:
        """Y, and Cb and Cr if there are any, as they were scored."""
        view = self._view(run, frame, side, eye)
        height, width = view.luma.shape
        if not (0 <= x < width and 0 <= y < height):
            raise VqpipeError(f"{x}, {y} is outside the picture.")
        return [
            int(plane[y // round(height / plane.shape[0]), x // round(width / plane.shape[1])])
            for plane in (view.luma, *(view.chroma or ()))
        ]

    def map(self, run: Run, frame: int, name: str, eye: int) -> tuple[bytes, dict[str, Any]]:
        """A picture of the view's size, and its key."""
        described = next((each for each in _maps_of(run) if each.name == name), None)
        if described is None:
            raise VqpipeError(f"There is no map '{name}' for this run.")
        with self._opened(run, frame, eye) as opened, opened.mapping:
            if (name, frame) not in opened.latest_map:
                opened.latest_map = {(name, frame): _map_values(opened.replay, described, frame)}
            arrays = opened.latest_map[name, frame]
        width, height = next(iter(run.result.inputs.values()))["view_size"]
        return overlay(arrays, eye, described, (width, height))

    def close(self) -> None:
        with self._lock:
            while self._open:
                self._open.popitem()[1].replay.close()

    def _view(self, run: Run, frame: int, side: str, eye: int) -> View:
        if side not in run.result.inputs:
            raise VqpipeError(f"This run has no side '{side}'.")
        with self._opened(run, frame, eye) as opened:
            return opened.replay.views(side, frame)[eye]

    @contextlib.contextmanager
    def _opened(self, run: Run, frame: int, eye: int) -> Iterator[_Open]:
        result = run.result
        row_of(result.rows, frame)  # This refuses a frame that the run has not scored.
        if any(eye >= clip["views"] for clip in result.inputs.values()):
            raise VqpipeError("This run is 2D, and has no right eye.")
        # Another run may take a log over. Its rows are then in another table.
        identity = json.dumps([id(result.rows), result.inputs, result.settings])
        with self._lock:
            if identity not in self._open:
                self._open[identity] = _Open(Replay(result))
            self._open.move_to_end(identity)
            opened = self._open[identity]
            opened.users += 1
            idle = [key for key, each in self._open.items() if not each.users]
            while idle and len(self._open) > _MOST_OPEN:
                self._open.pop(idle.pop(0)).replay.close()
        try:
            yield opened
        finally:
            with self._lock:
                opened.users -= 1


def _map_values(replay: Replay, described: Map, index: int) -> Sequence[Array]:
    if described is _LUMA_ERROR:
        frame = replay.frame(index)
        return [luma_error(f, h) for f, h in zip(frame.ref, frame.dist, strict=True)]
    arrays: Sequence[Array] = replay.maps([described.name], index)[1][described.name]
    return arrays
