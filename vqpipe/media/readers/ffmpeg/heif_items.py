"""The items of a HEIF or AVIF file. FFmpeg gives each coded item as a stream, and PyAV no word of how they belong
together."""

from __future__ import annotations

from dataclasses import dataclass, field

from .mp4 import box, boxes, numbers


@dataclass
class Item:
    id: int
    #: Such as b"hvc1", b"grid" or b"Exif".
    kind: bytes
    is_hidden: bool
    #: The kind and content of each, in the order in which they apply.
    properties: list[tuple[bytes, bytes]] = field(default_factory=list)
    #: The kinds of property without which it must not be shown.
    essential: set[bytes] = field(default_factory=set)
    #: The ids of the items that it refers to, by the kind of reference.
    references: dict[bytes, list[int]] = field(default_factory=dict)

    def property(self, kind: bytes) -> bytes:
        return next((content for each, content in self.properties if each == kind), b"")


@dataclass
class Items:
    by_id: dict[int, Item]
    primary: int
    #: The kind and the members of each group.
    groups: list[tuple[bytes, list[int]]]


def read_items(meta: bytes) -> Items:
    """From the content of the `meta` box."""
    meta = meta[4:]
    listing = box(meta, b"iinf")
    entries = boxes(listing[6 if listing[:1] == b"\0" else 8 :])
    items = {item.id: item for item in (_item(content) for kind, content in entries if kind == b"infe")}
    _add_references(box(meta, b"iref"), items)
    properties = list(boxes(box(meta, b"iprp", b"ipco")))
    for kind, content in boxes(box(meta, b"iprp")):
        if kind == b"ipma":
            _add_properties(content, properties, items)
    groups = [
        (kind, numbers(content[12:], 4)[: int.from_bytes(content[8:12])]) for kind, content in boxes(box(meta, b"grpl"))
    ]
    return Items(items, int.from_bytes(box(meta, b"pitm")[4:8]), groups)


def _item(entry: bytes) -> Item:
    end = 8 if entry[:1] == b"\x03" else 6
    return Item(int.from_bytes(entry[4:end]), entry[end + 2 : end + 6], bool(int.from_bytes(entry[3:4]) & 1))


def _add_references(table: bytes, items: dict[int, Item]) -> None:
    width = 2 if table[:1] == b"\0" else 4
    for kind, content in boxes(table[4:]):
        if item := items.get(int.from_bytes(content[:width])):
            item.references.setdefault(kind, []).extend(numbers(content[width + 2 :], width))


def _add_properties(table: bytes, properties: list[tuple[bytes, bytes]], items: dict[int, Item]) -> None:
    id_width, width = 2 if table[:1] == b"\0" else 4, 1 + (int.from_bytes(table[3:4]) & 1)
    position = 8
    while position + id_width < len(table):
        item, count = items.get(int.from_bytes(table[position : position + id_width])), table[position + id_width]
        start = position + id_width + 1
        position = start + count * width
        for link in numbers(table[start:position], width):
            is_essential, number = divmod(link, 1 << 8 * width - 1)
            if item and 0 < number <= len(properties):
                item.properties.append(properties[number - 1])
                if is_essential:
                    item.essential.add(properties[number - 1][0])
