"""The stage contract: what a stage needs, what it gives, and its options."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, TypeVar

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
    number is the mean squared error divided by the squared peak. So it is with "root_psnr", where
    frames are pooled by the mean of its square root, as XPSNR has it.
    """

    name: str
    description: str = ""
    unit: str = ""
    #: None for a descriptor, such as SI, that is neither good nor bad.
    higher_is_better: bool | None = True
    pooling: Literal["mean", "max", "psnr", "root_psnr"] = "mean"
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
    #: As for a `Metric`. A weighted mean of the map takes both over.
    higher_is_better: bool | None = None
    limits: tuple[float | None, float | None] = (None, None)
    #: False for arrays of another kind, such as lists of points. `vqpipe maps` saves those without drawing them.
    is_picture: bool = True


class Note(str):
    """What `Stage.check` returns, in place of a plain warning, for advice that casts no doubt on the scores."""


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
    #: How far another build may have put its values by rounding alone. Stored rows that close are carried on from.
    rounding: float = 0.0
    #: Options that hold when its maps are asked for, for a stage that leaves most frames of a run out.
    options_for_maps: ClassVar[Mapping[str, Any]] = {}
    #: Stages that name the same class are computed together when a run has more than one of them.
    shared_pass: type[SharedPass] | None = None

    def needs(self) -> Needs:
        return Needs()

    def gives(self) -> Sequence[Metric | Column | Map]:
        raise NotImplementedError(f"{type(self).__name__} must define gives()")

    def given_maps(self, maps: Mapping[str, Map]) -> Stage:
        """This stage, or a copy that has adapted what it gives to how the maps that it needs are declared."""
        return self

    def check(self, first: Frame) -> Sequence[str]:
        """Warnings and `Note`s about this run, given its first frame. Raise `VqpipeError` to refuse it."""
        return ()

    def compute(self, frame: Frame) -> Mapping[str, Any]:
        """The value of everything in `gives()`, by name."""
        raise NotImplementedError(f"{type(self).__name__} must define compute() or compute_run()")

    def compute_run(self, frames: Sequence[Frame]) -> Sequence[Mapping[str, Any]]:
        """`compute` for consecutive frames. A frame's values must not depend on where runs begin."""
        return [self.compute(frame) for frame in frames]


class SharedPass(Stage):
    """Computes several stages at once, to read their samples once.

    Each value must be, to the last bit, what its stage gives alone. A member may need another member's
    map, but no map from outside that is itself made from a member's.
    """

    def __init__(self, members: Sequence[Stage]) -> None:
        self.members = members
        self.name = "+".join(member.name for member in members)

    def needs(self) -> Needs:
        each = [member.needs() for member in self.members]
        given = {output.name for output in self.gives()}
        return Needs(
            ref=any(needs.ref for needs in each),
            dist=any(needs.dist for needs in each),
            stereo=any(needs.stereo for needs in each),
            chroma=max((needs.chroma for needs in each), key=("no", "optional", "required").index),
            maps=tuple(dict.fromkeys(name for needs in each for name in needs.maps if name not in given)),
            min_size=max(needs.min_size for needs in each),
            before=max(needs.before for needs in each),
            after=max(needs.after for needs in each),
            run=max(needs.run for needs in each),
            source=all(needs.source for needs in each),
        )

    def gives(self) -> list[Metric | Column | Map]:
        return [output for member in self.members for output in member.gives()]
