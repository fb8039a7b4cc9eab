"""Which names in two tables mean the same encode.

Names are compared in ever looser forms, and a pair counts only if each is the other's one best match.
Folders are compared from the file upwards, so `jpeg/im2.bmp` is `/study/jpeg/im2.bmp`, and never `wn/im2.bmp`.
"""

from __future__ import annotations

import collections
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from ..names import label_key, source_and_condition
from ..tables.text import one_line

#: A row's values in the columns that identify it.
Key: TypeAlias = tuple[str, ...]

_EXTENSION = re.compile(
    r"\.(mp4|m4v|mkv|mov|avi|webm|wmv|mxf|mpe?g|m2ts|ts|y4m|yuv|raw|h?26[456]|hevc|vvc|ivf|obu"
    r"|png|jpe?g|jp2|jxl|jps|mpo|bmp|tiff?|p[gp]m|webp|avif|heic|dpx)$"
)
_DEEPEST = 32


class _Name(NamedTuple):
    #: The file, and then its folders from the nearest to the farthest.
    parts: tuple[str, ...]
    absolute: bool = False


class Matches(NamedTuple):
    #: Their position by ours.
    pairs: dict[int, int]
    #: Our positions whose partner is not spelt the same.
    loose: list[int]
    #: Our positions that fit several of theirs equally, or share their best fit with another of ours.
    ambiguous: list[int]


def shown(key: Key) -> str:
    return one_line(" ".join(key)) or "(no name)"


def exact(key: Key) -> Key:
    """Letter case and spacing never matter."""
    return tuple(one_line(part).casefold() for part in key)


def stem(key: Key) -> str:
    """The loosest form, in which even folders do not count."""
    return _labels(exact(key), 0).parts[0]


def match(ours: Sequence[Key], theirs: Sequence[Key], folders: int | None) -> Matches:
    """The keys of each side must be distinct. Only the last `folders` folders of a name count."""
    ours, theirs = [*map(exact, ours)], [*map(exact, theirs)]
    positions = {key: position for position, key in enumerate(theirs)}
    pairs = {position: positions[key] for position, key in enumerate(ours) if key in positions}
    loose, ambiguous = [], set()
    forms: list[Callable[[Key, int], _Name]] = [_path, _without_extension, _labels]
    depth = _DEEPEST if folders is None else min(folders, _DEEPEST)
    for form in forms:
        if len(pairs) == min(len(ours), len(theirs)):
            break
        our_names, their_names = ([form(key, depth) for key in keys] for keys in (ours, theirs))
        forward, backward = _best_fits(our_names, their_names), _best_fits(their_names, our_names)
        taken = set(pairs.values())
        for position, fits in enumerate(forward):
            if position in pairs or not fits or (len(fits) == 1 and fits[0] in taken):
                continue
            if len(fits) == 1 and backward[fits[0]] == [position]:
                pairs[position] = fits[0]
                loose.append(position)
            else:
                ambiguous.add(position)
    return Matches(dict(sorted(pairs.items())), sorted(loose), sorted(ambiguous - pairs.keys()))


def _best_fits(names: list[_Name], others: list[_Name]) -> list[list[int]]:
    """For each name, the positions of the others that share its longest ending and do not conflict with it."""
    ending_in: dict[tuple[str, ...], list[int]] = collections.defaultdict(list)
    equal_to: dict[tuple[str, ...], list[int]] = collections.defaultdict(list)
    for position, other in enumerate(others):
        equal_to[other.parts].append(position)
        for length in range(1, len(other.parts) + 1):
            ending_in[other.parts[:length]].append(position)

    def fits(name: _Name) -> list[int]:
        endings = (name.parts[:length] for length in range(len(name.parts), 0, -1))
        ending = next((ending for ending in endings if ending in ending_in), ())
        if ending in equal_to:
            return equal_to[ending]
        found = ending_in.get(ending, [])
        if ending == name.parts:
            return found
        return found if len(ending) > 1 and len(found) == 1 and _on_two_disks(name, others[found[0]]) else []

    return [*map(fits, names)]


def _on_two_disks(a: _Name, b: _Name) -> bool:
    """Whole paths with different roots are copies of one folder. Under one root they are different folders."""
    return a.absolute and b.absolute and a.parts[-1] != b.parts[-1]


def _path(key: Key, depth: int) -> _Name:
    if len(key) > 1:
        return _Name(("\n".join(key),))
    parts = [part.strip() for part in re.split(r"[/\\]", key[0]) if part.strip() not in ("", ".", "..")] or [key[0]]
    return _Name(tuple(parts[::-1][: depth + 1]), bool(re.match(r"[/\\~]|[a-z]:", key[0])) and len(parts) <= depth + 1)


def _without_extension(key: Key, depth: int) -> _Name:
    if len(key) > 1:
        return _Name(("\n".join(_EXTENSION.sub("", part) for part in key),))
    name = _path(key, depth)
    return name._replace(parts=(_EXTENSION.sub("", name.parts[0]), *name.parts[1:]))


def _labels(key: Key, depth: int) -> _Name:
    """By source and condition where a name holds them, and with numbers however they are padded."""
    if len(key) > 1:
        return _Name(("\n".join(label_key(_EXTENSION.sub("", part)) for part in key),))
    name = _without_extension(key, depth)
    if labels := source_and_condition(name.parts[0]):
        return name._replace(parts=("\n".join(map(label_key, labels)), *name.parts[1:]))
    if labels := source_and_condition(key[0]):  # they are its folders
        return _Name(("\n".join(map(label_key, labels)),))
    return name._replace(parts=(label_key(name.parts[0]), *name.parts[1:]))
