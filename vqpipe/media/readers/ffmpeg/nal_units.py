"""The NAL units of H.264, HEVC and VVC, and the few fields that we read from them ourselves."""

from __future__ import annotations

from collections.abc import Iterator

_START_CODE = b"\x00\x00\x01"
_SEI_TYPES = {"h264": 6, "hevc": 39, "vvc": 23}
#: The H.264 profiles whose SPS states the chroma format and the depth.
_HIGH_PROFILES = {100, 110, 122, 244, 44, 83, 86, 118, 128, 138, 139, 134, 135, 144}

CODECS = tuple(_SEI_TYPES)


class Bits:
    """Reads fields from the start of some bytes. Beyond their end, and in too long a code, all is zero."""

    def __init__(self, data: bytes) -> None:
        self._value, self._left = int.from_bytes(data), 8 * len(data)

    def take(self, count: int) -> int:
        self._left -= count
        return self._value >> self._left & (1 << count) - 1 if self._left >= 0 else 0

    def golomb(self) -> int:
        for zeros in range(32):
            if self.take(1):
                return (1 << zeros) - 1 + self.take(zeros)
        return 0


class Framing:
    """How a stream's packets hold NAL units: each after its length, or after a start code."""

    def __init__(self, codec: str, extradata: bytes) -> None:
        self.codec, self._extradata = codec, extradata
        field = extradata[{"h264": 4, "hevc": 21, "vvc": 0}[codec] :][:1]
        #: 0 for start codes.
        self.length_bytes = 0
        if field and not extradata.startswith((_START_CODE, b"\x00" + _START_CODE)):
            self.length_bytes = ((field[0] >> 1 if codec == "vvc" else field[0]) & 3) + 1

    def units(self, packet: bytes) -> Iterator[bytes]:
        """The packet may be only the beginning of one."""
        if width := self.length_bytes:
            position = 0
            while position + width < len(packet):
                start = position + width
                position = start + int.from_bytes(packet[position:start])
                if position > start:
                    yield packet[start:position]
        else:
            yield from filter(None, (unit.rstrip(b"\x00") for unit in packet.split(_START_CODE)[1:]))

    def framed(self, unit: bytes) -> bytes:
        return (len(unit).to_bytes(self.length_bytes) if self.length_bytes else _START_CODE) + unit

    def stated_units(self) -> Iterator[bytes]:
        """The parameter sets in the container's header."""
        data = self._extradata
        if not self.length_bytes:
            yield from self.units(data)
            return
        # avcC has two arrays, each after a count. hvcC says how many it has, each after a type and a count.
        position, arrays = (5, 2) if self.codec == "h264" else (23, int.from_bytes(data[22:23]))
        for array in range(arrays):
            if self.codec == "h264":
                count, position = int.from_bytes(data[position : position + 1]) & (255 if array else 31), position + 1
            else:
                count, position = int.from_bytes(data[position + 1 : position + 3]), position + 3
            for _ in range(count):
                start = position + 2
                position = start + int.from_bytes(data[position:start])
                if not start < position <= len(data):
                    return
                yield data[start:position]

    def type_of(self, unit: bytes) -> int:
        if self.codec == "vvc":
            return int.from_bytes(unit[1:2]) >> 3
        return unit[0] & 0x1F if self.codec == "h264" else unit[0] >> 1 & 0x3F

    def payload(self, unit: bytes) -> bytes:
        return unit[1 if self.codec == "h264" else 2 :].replace(b"\x00\x00\x03", b"\x00\x00")

    def messages(self, unit: bytes) -> Iterator[tuple[int, bytes]]:
        """The type and content of each SEI message; none if the unit is of another kind."""
        if self.type_of(unit) != _SEI_TYPES[self.codec]:
            return
        data, position = self.payload(unit), 0
        while position + 2 < len(data):
            kind, position = _sum_of_bytes(data, position)
            size, position = _sum_of_bytes(data, position)
            yield kind, data[position : position + size]
            position += size


def _sum_of_bytes(data: bytes, start: int) -> tuple[int, int]:
    end = start
    while data[end : end + 1] == b"\xff":
        end += 1
    return sum(data[start : end + 1]), end + 1


def h264_sps(payload: bytes) -> tuple[int, bool]:
    """Its id, and whether it allows pictures that are single fields."""
    bits = Bits(payload[:1024])
    profile, _, number = bits.take(8), bits.take(16), bits.golomb()
    if profile in _HIGH_PROFILES:
        is_444 = bits.golomb() == 3
        bits.take(is_444), bits.golomb(), bits.golomb(), bits.take(1)
        if bits.take(1):
            for matrix in range(12 if is_444 else 8):
                if bits.take(1):
                    _pass_scaling_list(bits, 16 if matrix < 6 else 64)
    bits.golomb()
    order_type = bits.golomb()
    if order_type == 0:
        bits.golomb()
    elif order_type == 1:
        bits.take(1), bits.golomb(), bits.golomb()
        for _ in range(min(bits.golomb(), 255)):
            bits.golomb()
    bits.golomb(), bits.take(1), bits.golomb(), bits.golomb()  # the references and the size
    return number, not bits.take(1)


def _pass_scaling_list(bits: Bits, size: int) -> None:
    scale = 8
    for _ in range(size):
        code = bits.golomb()
        scale = (scale + ((code + 1) // 2 if code % 2 else -(code // 2))) % 256
        if not scale:
            return


def hevc_sps_id(payload: bytes) -> int:
    bits = Bits(payload[:128])
    sub_layers = bits.take(8) >> 1 & 7
    bits.take(96)  # the profile, tier and level
    stated = [(bits.take(1), bits.take(1)) for _ in range(sub_layers)]
    if sub_layers:
        bits.take(2 * (8 - sub_layers) + sum(88 * profile + 8 * level for profile, level in stated))
    return bits.golomb()
