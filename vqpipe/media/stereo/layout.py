"""How an input holds its views."""

from __future__ import annotations

from dataclasses import dataclass

from ...errors import VqpipeError, suggestion
from ...names import canonical

STEREO_KINDS = ("sbs", "tb", "frames", "streams", "mvhevc")
_NAMES = ("auto", "mono", *STEREO_KINDS, *(f"{kind}_rl" for kind in STEREO_KINDS))


@dataclass(frozen=True)
class Layout:
    #: "mono", "files" for one input per eye, or one of `STEREO_KINDS`.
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

    def view_size(self, picture: tuple[int, int]) -> tuple[int, int]:
        width, height = picture
        return width // 2 if self.kind == "sbs" else width, height // 2 if self.kind == "tb" else height


def parse_layout(text: str) -> Layout | None:
    """None for "auto"."""
    name = canonical(text)
    if name not in _NAMES:
        raise VqpipeError(
            f"Unknown layout '{text}'.{suggestion(name, _NAMES)} --layout takes {', '.join(_NAMES[:7])}, "
            "with _rl after a stereo layout if the right eye comes first."
        )
    return None if name == "auto" else Layout.named(name, "option")
