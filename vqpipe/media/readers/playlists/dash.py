"""DASH manifests."""

from __future__ import annotations

import functools
import itertools
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ....errors import VqpipeError
from ..account import Account
from ..byte_streams import Segment
from .segments import MOST_SEGMENTS, Parts, Variant, read_text, segment, whole_number

#: The manifest, a period, an adaptation set and a representation. Each inherits from those before it.
_Levels: TypeAlias = tuple[Element, ...]


def variants(manifest: Path, account: Account) -> list[Variant]:
    text = read_text(manifest)
    try:
        if "<!DOCTYPE" in text:
            raise ValueError("it declares a document type")
        root = ElementTree.fromstring(text.lstrip())
    except (ElementTree.ParseError, ValueError) as error:
        raise VqpipeError(f"{manifest} is not a valid DASH manifest ({error}). Package the video again.") from None
    if root.find(".//{*}ContentProtection") is not None:
        raise VqpipeError(f"{manifest} lists encrypted segments. Give a copy that is not encrypted.")
    if root.get("type") == "dynamic":
        account.warn("the list of segments", "is that of a live stream. It may hold only the latest ones.")
    periods = [_representations(root, period) for period in root.findall("{*}Period")]
    if len({len(period) for period in periods}) > 1:
        raise VqpipeError(f"The periods of {manifest} differ in their representations. Join one of each with FFmpeg.")
    found = []
    for versions in zip(*periods, strict=True):
        width, height, bandwidth = (whole_number(_stated(versions[0], key)) for key in ("width", "height", "bandwidth"))
        found.append(Variant((width, height), bandwidth, functools.partial(_parts, versions, manifest)))
    return found


def _representations(root: Element, period: Element) -> list[_Levels]:
    every = (
        (root, period, group, each)
        for group in period.findall("{*}AdaptationSet")
        for each in group.findall("{*}Representation")
    )
    return [each for each in every if (_stated(each, "mimeType") or _stated(each, "contentType")).startswith("video")]


def _stated(levels: _Levels, name: str) -> str:
    return next((level.attrib[name] for level in reversed(levels) if name in level.attrib), "")


def _children(levels: _Levels, name: str) -> _Levels:
    return tuple(found for level in levels if (found := level.find(f"{{*}}{name}")) is not None)


def _parts(periods: tuple[_Levels, ...], manifest: Path) -> Parts:
    parts = [list(itertools.islice(_segments(levels, manifest), MOST_SEGMENTS + 1)) for levels in periods]
    if sum(map(len, parts)) > MOST_SEGMENTS:
        raise VqpipeError(f"{manifest} lists more than {MOST_SEGMENTS} segments. Join them with FFmpeg.")
    return parts


def _segments(levels: _Levels, manifest: Path) -> Iterator[Segment]:
    base = ""
    for element in _children(levels, "BaseURL"):
        base = _joined(base, (element.text or "").strip())
    if listing := _children(levels, "SegmentList"):
        for element in _children(listing, "Initialization")[-1:]:
            yield _ranged(_joined(base, element.get("sourceURL", "")), element.get("range"), manifest)
        for element in listing[-1].findall("{*}SegmentURL"):
            yield _ranged(_joined(base, element.get("media", "")), element.get("mediaRange"), manifest)
    elif template := _children(levels, "SegmentTemplate"):
        yield from _from_template(template, levels, base, manifest)
    else:
        yield segment(base, manifest)


def _from_template(template: _Levels, levels: _Levels, base: str, manifest: Path) -> Iterator[Segment]:
    def named(pattern: str, number: int = 0, time: int = 0) -> Segment:
        values = {"RepresentationID": _stated(levels[-1:], "id"), "Bandwidth": _stated(levels, "bandwidth"), "": "$"}
        values |= {"Number": str(number), "Time": str(time)}
        name = re.sub(r"\$(\w*)(?:%0(\d\d?)d)?\$", lambda m: values.get(m[1], m[0]).zfill(int(m[2] or 0)), pattern)
        return segment(_joined(base, name), manifest)

    if initialization := _stated(template, "initialization"):
        yield named(initialization)
    scale = max(whole_number(_stated(template, "timescale"), 1), 1)
    length = _seconds(levels[1].get("duration") or levels[0].get("mediaPresentationDuration", "")) * scale
    first = whole_number(_stated(template, "startNumber"), 1)
    if timeline := _children(template, "SegmentTimeline"):
        for number, time in enumerate(_times(timeline[-1], length), first):
            yield named(_stated(template, "media"), number, time)
        return
    # The stated length is rounded, and may be that of the audio, so the last segment is looked for.
    expected = math.ceil(length / max(whole_number(_stated(template, "duration")), 1))
    for count in range(expected + 1 if length else MOST_SEGMENTS + 1):
        try:
            yield named(_stated(template, "media"), first + count)
        except VqpipeError:
            if count < max(expected - 1, 1):
                raise
            return


def _times(timeline: Element, length: float) -> Iterator[int]:
    time = 0
    for element in timeline.findall("{*}S"):
        time, duration = whole_number(element.get("t"), time), max(whole_number(element.get("d")), 1)
        repeats = whole_number(element.get("r"))
        for _ in range(repeats + 1 if repeats >= 0 else math.ceil((length - time) / duration)):
            yield time
            time += duration


def _seconds(duration: str) -> float:
    units = {"D": 86400, "H": 3600, "M": 60, "S": 1}
    return sum(
        float(amount) * units[unit] for amount, unit in re.findall(r"([0-9]+(?:\.[0-9]+)?)([DHMS])", duration[:64])
    )


def _joined(base: str, address: str) -> str:
    if not address:
        return base
    return address if re.match(r"/|[\w+.-]+:", address) else base[: base.rfind("/") + 1] + address


def _ranged(address: str, byte_range: str | None, manifest: Path) -> Segment:
    if not byte_range:
        return segment(address, manifest)
    first, _, last = byte_range.partition("-")
    return segment(
        address, manifest, whole_number(first), whole_number(last) + 1 - whole_number(first) if last else None
    )
