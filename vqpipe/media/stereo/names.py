"""What a file's name says of its views, as VR players and media servers spell it."""

from __future__ import annotations

import re
from typing import NamedTuple

from .layout import Layout

_SIZE = r"(?:3d)?(?:half|full|[hf])?"
#: These are tags wherever they stand.
_TAGS = {
    "sbs": re.compile(rf"{_SIZE}sbs(?:3d)?|3dh|3dlr|[hf]lr|lrf|sidebyside|leftright"),
    "tb": re.compile(
        r"(?:3d)?(?:half|full|3d)(?:tab|ou|tb)(?:3d)?|[hf]tab|[hf]tb|3dv|tbf|overunder|topbottom|topandbottom"
    ),
}
#: These are also words and initials, so where they stand decides.
_WORDS = {"tab": "tb", "ou": "tb", "hou": "tb", "tb": "tb", "bt": "tb_rl", "lr": "sbs", "rl": "sbs_rl"}
_CONTEXT = re.compile(r"3d|stereo|vr(?:180|360)?|180x180|half")
_PHRASES = re.compile(r"(side)[\W_](by)[\W_](side)|(over)[\W_](under)|(top)[\W_](?:(and)[\W_])?(bottom)", re.IGNORECASE)
#: A folder may end in a tag.
_EXTENSION = re.compile(r"\.(?!.?(sbs|tab|ou)$)\w{2,5}$", re.IGNORECASE)
_TECHNICAL = re.compile(r".*\d.*|rl|lr|bluray|web|hevc|avc|ref|dist|src|enc")
#: Beside these, LR is low resolution.
_RESOLUTION_WORDS = re.compile(r"hr|sr|gt|bicubic|x[2348]")
_LENSES = re.compile(r"fisheye\d*|mkx2[02]0|vrca220|rf52")


class _Word(NamedTuple):
    text: str
    before: str
    after: str

    @property
    def lower(self) -> str:
        return self.text.lower()


def _words(name: str) -> list[_Word]:
    stem = _PHRASES.sub(lambda m: "".join(filter(None, m.groups())), _EXTENSION.sub("", name))
    parts = re.split(r"([^\W_]+)", stem)
    return [_Word(parts[n], parts[n - 1], parts[n + 1]) for n in range(1, len(parts), 2)]


def layout_in(name: str, *, may_mean_resolution: bool = False) -> Layout | None:
    """None unless the name states exactly one layout."""
    words = _words(name)
    lowered = [word.lower for word in words]
    kinds = {kind for kind, tag in _TAGS.items() if any(tag.fullmatch(word) for word in lowered)}
    is_3d = bool(kinds) or any(_CONTEXT.fullmatch(word) for word in lowered)
    may_mean_resolution |= is_about_resolution(name)
    found = {
        word.lower
        for place, word in enumerate(words)
        if word.lower in _WORDS and _is_tag(words, place, is_3d, may_mean_resolution)
    }
    kinds |= {_WORDS[word].removesuffix("_rl") for word in found - {"lr", "rl"}}
    if not kinds and len(found) == 1:  # beside another tag, LR and RL tell only the order
        kinds = {"sbs"}
    return Layout(kinds.pop(), bool(found & {"rl", "bt"}), "name") if len(kinds) == 1 else None


def _is_tag(words: list[_Word], place: int, is_3d: bool, may_mean_resolution: bool) -> bool:
    word = words[place]
    previous, following = (words[n].lower if 0 <= n < len(words) else "" for n in (place - 1, place + 1))
    if word.lower == "bt" and following in ("601", "709", "1886", "2020", "2100"):
        return False
    if is_3d or {previous, following} & {"180", "360"}:
        return True
    if word.lower in ("lr", "rl", "tb", "bt") and (place == 0 or (word.lower == "lr" and may_mean_resolution)):
        return False
    ends_title = not following or bool(_TECHNICAL.fullmatch(following))
    if " " in (word.before, word.after):  # in a sentence, only capitals set it apart
        return word.text.isupper() and ends_title and not (word.lower == "tb" and previous.isdecimal())
    return not word.text.istitle() or not following


def is_about_resolution(name: str) -> bool:
    return any(_RESOLUTION_WORDS.fullmatch(word.lower) for word in _words(name))


def says_anaglyph(name: str) -> bool:
    return any(word.lower in ("anaglyph", "redcyan") for word in _words(name))


def projection_in(name: str, height: int) -> str | None:
    """A bare 180 or 360 may be a height, or anything else, so it counts only beside a stereo tag."""
    words = {word.lower for word in _words(name)}
    if layout_in(name) is None:
        words -= {"180", "360", "fisheye"}
    words -= {str(height), str(height // 2), f"{height}x{height}"}
    if any(_LENSES.fullmatch(word) for word in words):
        return "fisheye"
    if words & {"eac360", "360eac"}:
        return "cubemap"
    if words & {"180", "180x180", "vr180", "180vr"}:
        return "half equirectangular"
    return "equirectangular" if words & {"360", "360x180", "vr360", "360vr", "equirectangular"} else None
