"""Checks how a MATLAB file of version 5 to 7 is built, before SciPy reads it.

SciPy's reader is compiled and trusts the file, so a damaged type or count can crash the whole process.
"""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Iterator

from .text import MOST_BYTES

_HEADER_BYTES, _DEEPEST = 128, 32
# The types of element.
_ARRAY, _COMPRESSED = 14, 15
_DATA = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
# The classes of array. Those that are not named here hold numbers.
_CELL, _STRUCT, _OBJECT, _TEXT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
#: By class: how many elements of data an array begins with, counting its flags, its shape and its name.
_DATA_ELEMENTS = {_CELL: 3, _STRUCT: 5, _OBJECT: 6, _TEXT: 4, _FUNCTION: 3, _OPAQUE: 4}
_IS_COMPLEX = 0x800


def check_structure(data: bytes) -> None:
    """Raises an error unless each array holds the elements that its class and shape call for."""
    order = "<" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    room = MOST_BYTES
    for stored in _elements(memoryview(data)[_HEADER_BYTES:], order, alignment=1):
        kind, content = stored
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(content, room + 1)
            if (room := room - len(unpacked)) < 0:
                raise ValueError(f"it unpacks to more than {MOST_BYTES >> 20} MB, which is the limit for a table")
            kind, content = next(_elements(memoryview(unpacked), order), stored)
        _require(kind == _ARRAY and len(content) > 0)
        _check_array(content, order, _DEEPEST)


def _elements(data: memoryview, order: str, alignment: int = 8) -> Iterator[tuple[int, memoryview]]:
    """The type and content of each."""
    position = 0
    while position < len(data):
        _require(position + 8 <= len(data))
        kind, size = struct.unpack_from(f"{order}II", data, position)
        start, end = position + 8, position + 8 + size + -size % alignment
        if kind >> 16:  # up to four bytes are stored within the tag
            size, kind, start, end = kind >> 16, kind & 0xFFFF, position + 4, position + 8
            _require(kind in _DATA)
        _require(start + size <= min(end, len(data)))
        yield kind, data[start : start + size]
        position = end


def _check_array(content: memoryview, order: str, depth: int) -> None:
    if depth == 0:
        raise ValueError(f"it is nested more than {_DEEPEST} levels deep")
    elements = list(_elements(content, order))
    # SciPy takes the flags from their usual place, whatever their tag says.
    _require(len(content) % 8 == 0 and len(elements[0][1]) == 8)
    (flags,) = struct.unpack_from(f"{order}I", elements[0][1])
    array_class, parts = flags & 0xFF, 2 if flags & _IS_COMPLEX else 1
    count = _DATA_ELEMENTS.get(array_class, (5 if array_class == _SPARSE else 3) + parts)
    data, arrays = elements[:count], elements[count:]
    _require(len(data) == count and all(kind in _DATA for kind, _ in data))
    _require(len(arrays) == _arrays_due(array_class, [each for _, each in data], order))
    for kind, array in arrays:
        _require(kind == _ARRAY)
        if array:
            _check_array(array, order, depth - 1)


def _arrays_due(array_class: int, data: list[memoryview], order: str) -> int:
    """How many arrays must follow the data of this one."""
    if array_class in (_FUNCTION, _OPAQUE):
        return 1
    shape = [length for (length,) in struct.iter_unpack(f"{order}I", data[1])]
    size: int = math.prod(shape)
    _require(len(shape) >= 2 and (size <= MOST_BYTES or array_class == _SPARSE))
    if array_class in (_STRUCT, _OBJECT):
        name_length: int = struct.unpack(f"{order}I", data[-2])[0]
        return size * (len(data[-1]) // max(name_length, 1))
    return size if array_class == _CELL else 0


def _require(is_sound: bool) -> None:
    if not is_sound:
        raise ValueError("it is damaged or cut short")
