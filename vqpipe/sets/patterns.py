"""A set's sequences from the names of its files: by a user's pattern, or as NAMA3DS1 has them."""

from __future__ import annotations

import collections
import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ..errors import VqpipeError, listed
from ..names import REFERENCE_CONDITION, label_key, natural_key, source_and_condition
from ..remarks import Remarks
from .config import Nama3ds1, Pattern, Sequence

_FIELDS = ("source", "series", "condition", "view")
_VIDEO_SUFFIXES = {".avi", ".yuv", ".y4m", ".mp4", ".mkv", ".mov", ".264", ".h264", ".265", ".hevc", ".ts", ".webm"}
_NAMA_VIEWS = {
    "left": re.compile(r"(?<![a-z])(v0|left|l)(?![a-z0-9])"),
    "right": re.compile(r"(?<![a-z])(v1|right|r)(?![a-z0-9])"),
}


class Label(NamedTuple):
    source: str
    series: str = ""
    condition: str = ""


#: For each label, its files by view: "left" and "right", or "" for a file with both.
Found = dict[Label, dict[str, list[Path]]]


def _found() -> Found:
    return collections.defaultdict(lambda: collections.defaultdict(list))


def _paths(views: dict[str, list[Path]]) -> list[Path]:
    return [path for paths in views.values() for path in paths]


def pattern_sequences(pattern: Pattern, root: Path, problems: list[str]) -> list[Sequence]:
    encodes = _match(pattern.dist, pattern, root)
    references = _match(pattern.ref, pattern, root) if pattern.ref else _found()
    if pattern.reference_condition:
        _move_references(encodes, references, pattern.reference_condition)
    taken = {path for views in references.values() for path in _paths(views)}
    encodes = {label: views for label, views in encodes.items() if taken.isdisjoint(_paths(views))}
    needs_reference = bool(pattern.ref or pattern.reference_condition)
    return _sequences(encodes, references, pattern, needs_reference, problems)


def _match(template: str, pattern: Pattern, root: Path) -> Found:
    pieces = re.split(r"\{(\w*)\}", template.replace("\\", "/"))
    texts, fields = pieces[::2], pieces[1::2]
    if unknown := [f"{{{field}}}" for field in fields if field not in _FIELDS]:
        raise VqpipeError(f"The pattern '{template}' has {listed(unknown)}. Its fields can be {listed(_FIELDS)}.")
    expression, views = "", {pattern.left: "left", pattern.right: "right"}
    for number, text in enumerate(texts):
        expression += "[^/]*".join(map(re.escape, text.split("*")))
        for field in fields[number : number + 1]:
            # A source may hold the separator itself, as in my_clip_qp32, so it takes all it can.
            body = "|".join(map(re.escape, views)) if field == "view" else "[^/]+" if field == "source" else "[^/]+?"
            expression += f"(?P={field})" if field in fields[:number] else f"(?P<{field}>{body})"
    wildcard = re.sub(r"\*+", "*", "*".join("*".join(map(glob.escape, text.split("*"))) for text in texts))
    found = _found()
    for name in glob.glob(wildcard, root_dir=root):
        if m := re.fullmatch(expression, name.replace(os.sep, "/")):
            parts = m.groupdict()
            view = views.get(parts.pop("view", ""), "")
            found[Label(**{"source": "", **parts})][view].append((root / name).absolute())
    if not found:
        raise VqpipeError(f"The pattern '{template}' matches no file in {root}. Check it, and the config's root.")
    return found


def nama3ds1_sequences(section: Nama3ds1, folder: Path, remarks: Remarks, problems: list[str]) -> list[Sequence]:
    """Any video below `folder` whose name holds srcNN and hrcNN."""
    if not folder.is_dir():
        raise VqpipeError(f"{folder} is not a folder. Give the folder of the NAMA3DS1 videos.")
    encodes, references, strangers = _found(), _found(), []
    for path in sorted(folder.rglob("*")):
        if path.suffix.lower() not in _VIDEO_SUFFIXES or path.name.startswith("."):
            continue
        if parts := source_and_condition(path.stem):
            view = next((eye for eye, mark in _NAMA_VIEWS.items() if mark.search(path.stem.lower())), "")
            encodes[Label(parts[0], condition=parts[1])][view].append(path.absolute())
        else:
            strangers.append(path.name)
    if not encodes:
        raise VqpipeError(
            f"{folder} holds no video named like src02_hrc00_s1920x1080p25n400v0.avi. Describe other names "
            "with a [pattern] in a config."
        )
    if strangers:
        remarks.note(f"These videos name no source and condition, and are left out: {listed(strangers)}.")
    _move_references(encodes, references, REFERENCE_CONDITION)
    return _sequences(encodes, references, section, True, problems)


def _move_references(encodes: Found, references: Found, condition: str) -> None:
    for label in [label for label in encodes if label_key(label.condition) == label_key(condition)]:
        references[Label(label.source)] = encodes.pop(label)


def _sequences(
    encodes: Found, references: Found, choice: Pattern | Nama3ds1, needs_reference: bool, problems: list[str]
) -> list[Sequence]:
    labels = _chosen(encodes, "source", choice.sources, problems) & _chosen(
        encodes, "condition", choice.conditions, problems
    )
    sequences = []
    for label in sorted(labels, key=lambda label: [natural_key(part) for part in label]):
        name = "_".join(part for part in label if part)
        reference = references.get(label) or references.get(Label(label.source)) or references.get(Label(""))
        if needs_reference and not reference:
            problems.append(f"{label.source or name} has no reference.")
            continue
        files = _files("dist", name, encodes[label], problems)
        if reference:
            files |= _files("ref", f"The reference of {label.source or name}", reference, problems)
        if "dist" in files and ("ref" in files or not reference):
            described = {key: value for key, value in label._asdict().items() if value}
            sequences.append(Sequence.model_validate({"name": name or None, **described, **files}))
    return sequences


def _chosen(labels: Iterable[Label], field: str, wanted: list[str] | None, problems: list[str]) -> set[Label]:
    if wanted is None:
        return set(labels)
    present = {label_key(getattr(label, field)): getattr(label, field) for label in labels}
    for name in wanted:
        if label_key(name) not in present:
            problems.append(f"No encode has the {field} '{name}'. There are {listed(sorted(present.values()), 12)}.")
    return {label for label in labels if label_key(getattr(label, field)) in map(label_key, wanted)}


def _files(side: str, name: str, views: dict[str, list[Path]], problems: list[str]) -> dict[str, str]:
    if sorted(views) not in ([""], ["left", "right"]):
        fault = "has too many files" if "" in views else f"lacks its {'left' if 'right' in views else 'right'} view"
        problems.append(f"{name} {fault} ({listed(path.name for path in _paths(views))}).")
        return {}
    if crowded := [path for paths in views.values() if len(paths) > 1 for path in paths]:
        problems.append(
            f"{name} has several files for one view ({listed(crowded)}). Keep one, or use a narrower pattern."
        )
        return {}
    return {side + "_right" * (view == "right"): str(paths[0]) for view, paths in views.items()}
