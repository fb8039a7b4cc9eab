"""Writes the photos that no library at hand does: MPO with typed pictures, JPS, and HEIC with a stereo group."""

import io
import struct

import pillow_heif
from PIL import Image

DISPARITY, PANORAMA, MULTI_ANGLE, THUMBNAIL = 0x020002, 0x020001, 0x020003, 0x010001
_MPF = b"MPF\0MM\0*\0\0\0\x08"


def jpeg(samples, **options):
    buffer = io.BytesIO()
    Image.fromarray(samples).save(buffer, "JPEG", **options)
    return buffer.getvalue()


def with_segment(picture, marker, content):
    return picture[:2] + bytes([255, marker]) + struct.pack(">H", len(content) + 2) + content + picture[2:]


def _directory(*entries, following=0):
    fields = b"".join(struct.pack(">HHII", *entry) for entry in [(0xB000, 7, 4, 0x30313030), *entries])
    return struct.pack(">H", len(entries) + 1) + fields + struct.pack(">I", following)


def mpo(*members):
    """Each member is a JPEG, its kind and the number of its viewpoint."""
    later = [with_segment(picture, 0xE2, _MPF + _directory((0xB101, 4, 1, n))) for picture, _, n in members[1:]]

    def first(size):
        table, offset = struct.pack(">4I", 1 << 29 | members[0][1], size, 0, 0), size - 10
        for picture, (_, kind, _) in zip(later, members[1:], strict=True):
            table += struct.pack(">4I", kind, len(picture), offset, 0)
            offset += len(picture)
        index = _directory((0xB001, 4, 1, len(members)), (0xB002, 7, len(table), 50), following=50 + len(table))
        return with_segment(members[0][0], 0xE2, _MPF + index + table + _directory((0xB101, 4, 1, members[0][2])))

    return first(len(first(99))) + b"".join(later)


def jps(picture, descriptor):
    return with_segment(picture, 0xE3, b"_JPSJPS_\0\4" + struct.pack(">I", descriptor) + bytes(2))


def heic(path, *pictures, **options):
    """Lossless, and full range, so that the luma of a grey picture is stored as it is."""
    images = [Image.fromarray(picture).convert("RGBA" if picture.shape[2:] == (4,) else "RGB") for picture in pictures]
    file = pillow_heif.from_pillow(images[0])
    for image in images[1:]:
        file.add_from_pillow(image)
    file.save(path, quality=-1, chroma=444, enc_params={"preset": "ultrafast"}, **options)
    return path


def put_stereo_group(path, left, right):
    """The items' offsets count from the start of the file, so the larger `meta` box is moved to its end."""
    data = path.read_bytes()
    start = data.index(b"meta") - 4
    meta = data[start : start + int.from_bytes(data[start : start + 4])]
    group = struct.pack(">I4sI4s5I", 36, b"grpl", 28, b"ster", 0, 999, 2, left, right)
    grown = (len(meta) + len(group)).to_bytes(4) + meta[4:] + group
    path.write_bytes(data[: start + 4] + b"free" + data[start + 8 :] + grown)
    return path
