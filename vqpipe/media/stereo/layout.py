"""How an input holds its views."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ...errors import VqpipeError, suggestion
from ...names import canonical

STEREO_KINDS = ("sbs", "tb", "frames", "streams", "mvhevc")
_NAMES = ("auto", "mono", *STEREO_KINDS, *(f"{kind}_rl" for kind in STEREO_KINDS))
#: The kinds that a file may state, and that do not hold two whole views.
UNSPLITTABLE = {
    "checkerboard": "interleaved by checkerboard",
    "quincunx": "interleaved by quincunx",
    "lines": "interleaved by lines",
    "columns": "interleaved by columns",
    "anaglyph": "mixed into an anaglyph",
    "mirrored": "with one view mirrored",
    "unequal": "with views of two sizes",
    "custom": "in a packing of its own",
}
#: HDMI's frame packing has blank rows between the views. By the size of the picture: the height of a view.
HDMI_PACKINGS = {(1920, 2205): 1080, (1280, 1470): 720}


@dataclass(frozen=True)
class Layout:
    #: "mono", "files" for one input per eye, or one of `STEREO_KINDS` or `UNSPLITTABLE`.
    kind: str
    right_first: bool = False
    #: How we know.
    source: str = ""

    @classmethod
    def named(cls, name: str, source: str) -> Layout:
        return cls(name.removesuffix("_rl"), name.endswith("_rl"), source)

    def __str__(self) -> str:
        return f"{self.kind}_rl" if self.right_first else self.kind

    @property
    def pictures_per_frame(self) -> int:
        return 2 if self.kind == "frames" else 1

    @property
    def can_be_split(self) -> bool:
        return self.kind not in UNSPLITTABLE

    def view_size(self, picture: tuple[int, int]) -> tuple[int, int]:
        width, height = picture
        if self.kind == "tb":
            return width, HDMI_PACKINGS.get(picture, height // 2)
        return width // 2 if self.kind == "sbs" else width, height

    def turned(self, transpose: bool, flip_across: bool, flip_down: bool) -> Layout:
        """Where the views lie once the picture has been given that `Orientation`."""
        if self.kind not in ("sbs", "tb"):
            return self
        kind = "sbs" if (self.kind == "sbs") != transpose else "tb"
        return replace(self, kind=kind, right_first=self.right_first != (flip_across if kind == "sbs" else flip_down))


def parse_layout(text: str) -> Layout | None:
    """None for "auto"."""
    name = canonical(text)
    if name not in _NAMES:
        raise VqpipeError(
            f"Unknown layout '{text}'.{suggestion(name, _NAMES)} --layout takes {', '.join(_NAMES[:7])}, "
            "with _rl after a stereo layout if the right eye comes first."
        )
    return None if name == "auto" else Layout.named(name, "option")
