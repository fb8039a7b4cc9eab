"""The stage contract: what a stage needs, what it gives, and its options."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

from .frames import Frame

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class Needs:
    """What a stage must be given. The engine checks all of it before the first frame."""

    ref: bool = True
    dist: bool = True
    stereo: bool = False
    #: "optional" reads chroma where the input has it.
    chroma: Literal["no", "optional", "required"] = "no"
    #: Other stages' maps, by name.
    maps: tuple[str, ...] = ()
    #: The smallest width and height of a view.
    min_size: int = 1
    #: How many neighbouring frames on each side.
    before: int = 0
    after: int = 0
    #: How many consecutive frames `compute_run` would like at once.
    run: int = 1
    #: With `ref` and `dist` both false: it reads `Frame.source` alone, so encodes of one reference share its work.
    source: bool = False


@dataclass(frozen=True)
class Metric:
    """A value per frame that is pooled into a sequence score.

    The stage gives one item per view, or a single item if `per_view` is false. An item is a
    number, None for no value, or `(number, weight)` if `weighted`. With `pooling="psnr"` the
    number is the mean squared error divided by the squared peak.
    """

    name: str
    description: str = ""
    unit: str = ""
    #: None for a descriptor, such as SI, that is neither good nor bad.
    higher_is_better: bool | None = True
    pooling: Literal["mean", "max", "psnr"] = "mean"
    weighted: bool = False
    per_view: bool = True
    #: The score lies within ±1, and so gets a Fisher-Z interval.
    bounded: bool = False
    #: The lowest and the highest possible value. None stands for no limit.
    limits: tuple[float | None, float | None] = (None, None)

    def __post_init__(self) -> None:
        lowest, highest = self.limits  # JSON gives them back as a list.
        object.__setattr__(self, "limits", (lowest, highest))


@dataclass(frozen=True)
class Column:
    """One number per frame that is logged but not pooled: a part of a metric."""

    name: str
    description: str = ""


@dataclass(frozen=True)
class Map:
    """One array per view, for other stages: a value per pixel, or per 8x8 block."""

    name: str
    description: str = ""
    #: For a map of classes 0, 1, 2 ...: their names.
    classes: tuple[str, ...] = ()


def option(default: T, description: str) -> T:
    """A field of a dataclass stage that users set with `--set stage.field=value`."""
    return field(default=default, metadata={"description": description})


class Stage:
    """One step of the pipeline. It keeps no state between frames, and runs on any thread."""

    name: str
    #: Where the method is published.
    paper: str = ""
    #: Raise it whenever a change alters the stage's numbers, so that stored results are scored again.
    revision: int | None = None

    def needs(self) -> Needs:
        return Needs()

    def gives(self) -> Sequence[Metric | Column | Map]:
        raise NotImplementedError(f"{type(self).__name__} must define gives()")

    def check(self, first: Frame) -> Sequence[str]:
        """Warnings about this run, given its first frame. Raise `VqpipeError` to refuse it."""
        return ()

    def compute(self, frame: Frame) -> Mapping[str, Any]:
        """The value of everything in `gives()`, by name."""
        raise NotImplementedError(f"{type(self).__name__} must define compute() or compute_run()")

    def compute_run(self, frames: Sequence[Frame]) -> Sequence[Mapping[str, Any]]:
        """`compute` for consecutive frames. A frame's values must not depend on where runs begin."""
        return [self.compute(frame) for frame in frames]
