"""PSNR of the two chroma planes."""

from __future__ import annotations

from typing import Any

from vqpipe.frames import Frame
from vqpipe.stage import Metric, Needs, Stage

from .squared_error import PSNR_LIMITS, mean_squared_error

_NAMES = ("psnr_cb", "psnr_cr")


class ChromaPsnr(Stage):
    name = "chroma_psnr"

    def needs(self) -> Needs:
        return Needs(chroma="required")

    def gives(self) -> list[Metric]:
        return [
            Metric(name, f"PSNR of {name[-2:].title()}", unit="dB", pooling="psnr", limits=PSNR_LIMITS)
            for name in _NAMES
        ]

    def compute(self, frame: Frame) -> dict[str, Any]:
        errors: dict[str, list[float]] = {name: [] for name in _NAMES}
        for f, h in zip(frame.ref, frame.dist, strict=True):
            for name, ours, theirs in zip(_NAMES, f.chroma or (), h.chroma or (), strict=True):
                errors[name].append(mean_squared_error(ours, theirs, peak=f.peak) / f.peak**2)
        return errors
