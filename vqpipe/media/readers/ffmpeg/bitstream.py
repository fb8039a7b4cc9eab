"""What a packet does to a decoder, told without decoding it.

Counting the packets that are shown gives frame numbers. A container's key flag does not give entries, as it also
marks inexact recovery points, and says nothing of the parameter sets that came before.
"""

from __future__ import annotations

import enum
from collections.abc import Iterator
from typing import Any

from . import nal_units
from .nal_units import Bits, Framing

FILM_GRAIN_SEI, _REGISTERED_SEI, _UNREGISTERED_SEI, _TRANSFER_SEI = 19, 4, 5, 147
#: How a registered SEI message with the AOM's film grain begins.
_AOM_GRAIN = b"\xb5\x58\x90\x01"
_AV1_SEQUENCE_HEADER, _AV1_FRAMES = 1, (3, 6)


class Role(enum.Enum):
    #: Neither it nor any picture shown after it depends on an earlier packet, other than through `headers`.
    ENTRY = enum.auto()
    SHOWN = enum.auto()
    #: It is stored after an entry, and shown before it.
    LEADING = enum.auto()
    HIDDEN = enum.auto()
    #: Nothing can be proven from here on.
    UNKNOWN = enum.auto()


class Bitstream:
    """Of a codec whose key frames are what they claim, and whose packets are a frame each."""

    #: Whether `role` looks at a packet's bytes.
    reads_packets = False
    #: What a decoder must be given before the last packet that `role` saw, if it did not see the others.
    headers = b""

    def role(self, packet: bytes, is_key: bool) -> Role:
        """Of each packet in turn. Those that are `is_ordinary` may be left out."""
        return Role.ENTRY if is_key else Role.SHOWN

    def is_ordinary(self, beginning: bytes) -> bool:
        """True only if a packet that begins so, and is no key frame, is shown and leaves nothing to remember."""
        return True

    def is_hidden(self, packet: Any) -> bool:
        return False

    def replace_extradata(self, extradata: bytes) -> bool:
        """Whether `headers` can stand in for it."""
        return False


def bitstream_of(context: Any, *, film_grain: bool = True) -> Bitstream | None:
    """None for a codec that we cannot follow."""
    codec = context.codec.canonical_name
    if codec in ("h264", "hevc"):
        return _H26x(Framing(codec, context.extradata or b""), film_grain)
    if context.codec.intra_only or codec in ("ffv1", "rawvideo"):
        return Bitstream()
    known = {"av1": _Av1, "vp8": _Vp8, "vp9": _Vp9, "mpeg2video": _Mpeg2}.get(codec)
    return known() if known else None


def has_film_grain(codec: str, packet: bytes, extradata: bytes) -> bool:
    """Going by a stream's first packet."""
    if codec in nal_units.CODECS:
        framing = Framing(codec, extradata)
        return any(_is_grain(*message) for unit in framing.units(packet) for message in framing.messages(unit))
    if codec == "av1":
        for kind, content in (*_obus(packet), *_obus(extradata[4:])):
            if kind == _AV1_SEQUENCE_HEADER and (bits := int.from_bytes(content)):
                # The flag is the header's last, and a single set bit ends a header.
                return bool(bits & (bits & -bits) << 1)
    return False


def holds_mvc(packet: bytes, extradata: bytes) -> bool:
    framing = Framing("h264", extradata)
    return b"mvcC" in extradata or any(framing.type_of(unit) in (15, 20) for unit in framing.units(packet))


def is_idr(packet: bytes, extradata: bytes) -> bool:
    framing = Framing("h264", extradata)
    return any(framing.type_of(unit) == 5 for unit in framing.units(packet))


def _is_grain(kind: int, content: bytes) -> bool:
    is_cancelled = content[:1] >= b"\x80"
    return (kind == FILM_GRAIN_SEI and not is_cancelled) or (kind == _REGISTERED_SEI and content[:4] == _AOM_GRAIN)


class _H26x(Bitstream):
    reads_packets = True

    def __init__(self, framing: Framing, film_grain: bool) -> None:
        self._framing, self._film_grain, self._is_hevc = framing, film_grain, framing.codec == "hevc"
        self._sps, self._pps = (33, 34) if self._is_hevc else (7, 8)
        self._entries = range(19, 22) if self._is_hevc else (5,)
        self._ordinary = range(6) if self._is_hevc else (1,)
        self._first_bytes = {bytes([n]) for n in range(256) if framing.type_of(bytes([n])) in self._ordinary}
        #: By type, layer and id: the unit, and for a PPS the id of its SPS.
        self._kept: dict[tuple[int, int, int], tuple[bytes, int | None]] = {}
        self._is_provable, self._has_ended = True, False
        self._read_all(framing.stated_units())

    def replace_extradata(self, extradata: bytes) -> bool:
        framing = Framing(self._framing.codec, extradata)
        self._read_all(framing.stated_units())
        return framing.length_bytes == self._framing.length_bytes

    def is_ordinary(self, beginning: bytes) -> bool:
        framing = self._framing
        # This runs for every packet of a film, and nearly all begin with their slice.
        if framing.length_bytes and beginning[framing.length_bytes : framing.length_bytes + 1] in self._first_bytes:
            return True
        for unit in framing.units(beginning):
            kind = framing.type_of(unit)
            if kind in self._ordinary:
                return True
            if kind not in ((35, 39) if self._is_hevc else (6, 9)):  # delimiters and SEI
                return False
            if any(_is_grain(*message) or _lasts(*message) for message in framing.messages(unit)):
                return False
        return False

    def role(self, packet: bytes, is_key: bool) -> Role:
        kinds = self._read_all(self._framing.units(packet))
        slices = [kind for kind in kinds if (kind < 32 if self._is_hevc else 1 <= kind <= 5)]
        if not (self._is_provable and slices):
            return Role.UNKNOWN
        if all(kind in self._entries for kind in slices):
            return Role.ENTRY
        return Role.LEADING if self._is_hevc and 6 <= slices[0] <= 9 else Role.SHOWN

    def _read_all(self, units: Iterator[bytes]) -> list[int]:
        kinds = []
        for unit in units:
            kinds.append(kind := self._framing.type_of(unit))
            if kind in (self._sps, self._pps) or (self._is_hevc and kind == 32):
                self._read_parameter_set(kind, unit)
            if self._is_hevc and self._drops_pictures(kind, unit):
                self._is_provable = False
            for message in self._framing.messages(unit):
                if self._film_grain and _is_grain(*message):  # its seed depends on where decoding began
                    self._is_provable = False
                if _lasts(*message):
                    self._keep((99, 0, message[0]), unit)
        return kinds

    def _drops_pictures(self, kind: int, unit: bytes) -> bool:
        """An HEVC decoder does at a splice, where an IDR picture asks for it, and where a new sequence has none."""
        follows_end = self._has_ended
        if kind < 32 or kind in (36, 37):
            self._has_ended = kind >= 32
        if kind in (19, 20):
            return unit[2:3] >= b"\xc0"
        return kind in (16, 17, 18) or (kind < 32 and follows_end)

    def _read_parameter_set(self, kind: int, unit: bytes) -> None:
        payload, sps = self._framing.payload(unit), None
        layer = int.from_bytes(unit[:2]) >> 3 & 0x3F if self._is_hevc else 0
        bits = Bits(payload[:16])
        if kind == self._pps:
            number, sps = bits.golomb(), bits.golomb()
            if self._is_hevc and bits.take(2) & 1:  # each slice says whether it is shown
                self._is_provable = False
        elif kind != self._sps:
            number = bits.take(4)
        elif self._is_hevc:
            number = 0 if layer else nal_units.hevc_sps_id(payload)
        else:
            number, allows_fields = nal_units.h264_sps(payload)
            self._is_provable &= not allows_fields  # a frame may then come in two packets
        key = kind, layer, number
        if kind == self._sps and self._kept.get(key, (unit,))[0] != unit:
            self._kept = {other: kept for other, kept in self._kept.items() if (other[1], kept[1]) != (layer, number)}
        self._keep(key, unit, sps)

    def _keep(self, key: tuple[int, int, int], unit: bytes, sps: int | None = None) -> None:
        if len(unit) >> 8 * (self._framing.length_bytes or 4) or len(self._kept) > 512:
            self._is_provable = False
        elif self._kept.get(key) != (unit, sps):
            self._kept[key] = unit, sps
            self.headers = b"".join(self._framing.framed(self._kept[each][0]) for each in sorted(self._kept))


def _lasts(kind: int, content: bytes) -> bool:
    """Whether an SEI message bears on all later pictures. FFmpeg imitates the faults of the x264 that it names."""
    return kind == _TRANSFER_SEI or (kind == _UNREGISTERED_SEI and content[16:].startswith(b"x264 - core"))


class _Av1(Bitstream):
    """A packet is a temporal unit, which shows exactly one frame."""

    reads_packets = True

    def role(self, packet: bytes, is_key: bool) -> Role:
        has_header = False
        for kind, content in _obus(packet):
            has_header |= kind == _AV1_SEQUENCE_HEADER
            if kind in _AV1_FRAMES:
                is_shown_key_frame = int.from_bytes(content[:1]) >> 4 == 1
                return Role.ENTRY if is_key and has_header and is_shown_key_frame else Role.SHOWN
        return Role.UNKNOWN


def _obus(data: bytes) -> Iterator[tuple[int, bytes]]:
    position = 0
    while position < len(data):
        header = data[position]
        position += 2 if header & 4 else 1
        size = len(data)
        if header & 2:
            size = 0
            for place, byte in enumerate(data[position : position + 8]):
                size |= (byte & 0x7F) << 7 * place
                position += 1
                if byte < 0x80:
                    break
        yield header >> 3 & 15, data[position : position + size]
        position += size


class _Vp8(Bitstream):
    reads_packets = True

    def role(self, packet: bytes, is_key: bool) -> Role:
        tag = int.from_bytes(packet[:1])
        if not tag & 0x10:
            return Role.HIDDEN
        return Role.SHOWN if tag & 1 else Role.ENTRY

    def is_ordinary(self, beginning: bytes) -> bool:
        return self.role(beginning, False) is Role.SHOWN

    def is_hidden(self, packet: Any) -> bool:
        return self.role(bytes(packet), False) is Role.HIDDEN


class _Vp9(_Vp8):
    def role(self, packet: bytes, is_key: bool) -> Role:
        roles = [self._frame_role(frame) for frame in self._frames(packet)]
        shown = [role for role in roles if role is not Role.HIDDEN]
        if len(shown) != 1 or Role.UNKNOWN in roles:
            return Role.UNKNOWN if shown else Role.HIDDEN
        return Role.ENTRY if roles[0] is Role.ENTRY else Role.SHOWN

    def is_ordinary(self, beginning: bytes) -> bool:
        return False  # a packet's end says how many frames it holds

    @staticmethod
    def _frames(packet: bytes) -> Iterator[bytes]:
        """The first bytes of each frame of a superframe."""
        marker = int.from_bytes(packet[-1:])
        width, count = (marker >> 3 & 3) + 1, (marker & 7) + 1
        index = packet[-2 - width * count :]
        if marker >> 5 != 6 or index[0] != marker:
            yield packet[:2]
            return
        position = 0
        for at in range(1, len(index) - 1, width):
            yield packet[position : position + 2]
            position += int.from_bytes(index[at : at + width], "little")

    @staticmethod
    def _frame_role(beginning: bytes) -> Role:
        bits = Bits(beginning)
        if bits.take(2) != 2:
            return Role.UNKNOWN
        bits.take(bits.take(2) == 3)  # the last profile has a bit more
        if bits.take(1):  # it shows an earlier frame
            return Role.SHOWN
        is_predicted, is_shown = bits.take(1), bits.take(1)
        if not is_shown:
            return Role.HIDDEN
        return Role.SHOWN if is_predicted else Role.ENTRY


class _Mpeg2(Bitstream):
    reads_packets = True

    def __init__(self) -> None:
        self._follows_entry = False

    def is_ordinary(self, beginning: bytes) -> bool:
        return False

    def role(self, packet: bytes, is_key: bool) -> Role:
        picture = packet.find(b"\x00\x00\x01\x00")
        kind = int.from_bytes(packet[picture + 5 : picture + 6]) >> 3 & 7
        if picture < 0 or kind not in (1, 2, 3):
            return Role.UNKNOWN
        extension = packet.find(b"\x00\x00\x01\xb5", picture)
        is_field = int.from_bytes(packet[extension + 6 : extension + 7]) & 3 != 3
        if extension < 0 or (is_field and packet.count(b"\x00\x00\x01\x00") != 2):
            return Role.UNKNOWN
        if kind == 3:
            return Role.LEADING if self._follows_entry else Role.SHOWN
        self._follows_entry = kind == 1 and b"\x00\x00\x01\xb3" in packet[:picture]
        return Role.ENTRY if self._follows_entry else Role.SHOWN
