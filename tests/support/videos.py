"""Writes test videos with the FFmpeg program, so that no code under test has a hand in them."""

import os
import re
import subprocess
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import pytest

LOSSLESS_H264 = ("-c:v", "libx264", "-qp", "0", "-preset", "ultrafast")
FFV1 = ("-c:v", "ffv1")
ROOM_FOR_CROP = ("-metadata:s:v", "title=room for crop", "-write_crc32", 0)
RAW = ("-c:v", "rawvideo")


def h264(qp=30, params="bframes=2"):
    return ("-c:v", "libx264", "-qp", str(qp), "-preset", "veryfast", "-x264-params", params)


def ffmpeg(*arguments, data=None, cwd=None):
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-y", "-v", "error", *map(str, arguments)]
    done = subprocess.run(command, input=data or b"", capture_output=True, cwd=cwd, timeout=300)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


def planar_bytes(lumas, bits=8, sampling="420"):
    """Planar frames with this luma, and chroma that follows it."""
    down, across = {"420": (2, 2), "422": (1, 2), "444": (1, 1)}[sampling]
    frames = []
    for luma in lumas:
        cb = luma[::down, ::across] // 4 + (96 << bits - 8)
        frames += [luma, cb, (256 << bits - 8) - cb.astype(int)]
    return b"".join(plane.astype("u1" if bits == 8 else "<u2").tobytes() for plane in frames)


def write(path, lumas, *arguments, bits=8, sampling="420", rate=25, tags=None):
    """`tags`, for the setparams filter, describe the samples as they are; `arguments` are FFmpeg's output options."""
    height, width = lumas[0].shape
    if sampling == "400":
        pix_fmt, data = "gray", np.ascontiguousarray(lumas).tobytes()
    else:
        pix_fmt, data = f"yuv{sampling}p", planar_bytes(lumas, bits, sampling)
    source = ("-f", "rawvideo", "-pix_fmt", pix_fmt + f"{bits}le" * (bits > 8), "-s", f"{width}x{height}", "-r", rate)
    ffmpeg(
        *source,
        "-i",
        "-",
        *(("-vf", f"setparams={tags}") if tags else ()),
        "-strict",
        "-1",
        *arguments,
        f"file:{path}",
        data=data,
    )
    return path


def write_pair(folder, name, views, *arguments, **keywords):
    return tuple(write(folder / f"{eye}_{name}", v, *arguments, **keywords) for eye, v in zip("lr", views, strict=True))


def side_by_side(views):
    return np.concatenate(views, axis=2)


def decoded_luma(path, width, height, *arguments):
    data = ffmpeg("-i", path, *arguments, "-fps_mode", "passthrough", "-f", "rawvideo", "-pix_fmt", "yuv420p", "-")
    frames = np.frombuffer(data, np.uint8).reshape(-1, width * height * 3 // 2)
    return frames[:, : width * height].reshape(-1, height, width)


def write_cropped(path, lumas, margins, *arguments, **keywords):
    """Matroska with a PixelCrop of (left, right, top, bottom). FFmpeg keeps one, but has no option to set it."""
    write(path, lumas, *arguments, *ROOM_FOR_CROP, **keywords)
    return put_crop(path, margins)


def put_crop(path, margins):
    """Into a file written with `ROOM_FOR_CROP`, whose title makes way for the four elements."""
    data, title = path.read_bytes(), b"\x53\x6e\x8d" + ROOM_FOR_CROP[1].encode()[6:]
    before, _, after = data.partition(title)
    size_at = re.search(rb"\xe0(.)\xb0[\x81\x82]", after, re.DOTALL).start(1)
    crop = b"".join(
        bytes([0x54, name, 0x81, amount]) for name, amount in zip(b"\xcc\xdd\xbb\xaa", margins, strict=True)
    )
    path.write_bytes(before + after[:size_at] + bytes([after[size_at] + len(crop)]) + crop + after[size_at + 1 :])
    return path


def real_file(name):
    path = Path(os.environ.get("VQPIPE_TEST_DATA") or Path(__file__).parents[3] / "shared" / "data") / name
    if not path.exists():
        pytest.skip(f"{name} is not ours to ship; set VQPIPE_TEST_DATA to the folder that holds it")
    return path


def muxed(path, *arguments):
    """Each path among the arguments is an input, of which all streams are copied."""
    inputs = [each for each in arguments if isinstance(each, Path)]
    maps = [word for number in range(len(inputs)) for word in ("-map", number)]
    options = [each for each in arguments if not isinstance(each, Path)]
    ffmpeg(*(word for each in inputs for word in ("-i", each)), *maps, "-c", "copy", *options, path)
    return path


def with_sei(path, kind, bits):
    """Puts an SEI message, given as a text of bits, before each IDR picture of a bare H.264 stream."""
    bits = bits.replace(" ", "") + "1"
    content = int(bits + "0" * (-len(bits) % 8), 2).to_bytes(-(-len(bits) // 8))
    unit = re.sub(rb"\0\0(?=[\0-\3])", b"\0\0\3", bytes([6, kind, len(content)]) + content + b"\x80")
    path.write_bytes(path.read_bytes().replace(b"\0\0\1\x65", b"\0\0\1" + unit + b"\0\0\1\x65"))
    return path
