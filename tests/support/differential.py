"""Draws files at random, and holds what vqpipe reads to what the ffmpeg program shows.

Run it by hand from the tests' folder: `python -m support.differential 2000 [FIRST_SEED]`.
"""

import collections
import random
import re
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import vqpipe
from support import reading
from support.pictures import luma_of
from support.running import lumas_read
from support.videos import ROOM_FOR_CROP, ffmpeg, put_crop


class Codec(NamedTuple):
    options: str
    pix_fmts: str
    containers: str
    #: Ways to structure its GOPs. {g} is their length, and {b} a number of B-frames.
    gops: tuple[str, ...] = ("",)


_ANY = "mp4 mov mkv nut frag.mp4"
_STREAMED = "ts m2ts ts.m3u8 fmp4.m3u8 mpd"
_X264 = "-x264-params keyint={g}:bframes={b}:b-adapt=0:scenecut=0"
_X265 = "-x265-params log-level=none:pools=none:frame-threads=1:keyint={g}:min-keyint={g}:bframes={b}:scenecut=0"
CODECS = {
    "h264": Codec(
        "libx264 -preset superfast -crf 30",
        "yuv420p yuv420p yuvj420p yuv422p yuv444p yuv420p10le yuv422p10le",
        f"{_ANY} {_STREAMED} avi asf flv h264",
        (_X264, _X264, f"{_X264}:open-gop=1", f"{_X264}:intra-refresh=1", f"{_X264}:slices=2:aud=1", f"{_X264}:tff=1"),
    ),
    "hevc": Codec(
        "libx265 -preset ultrafast",
        "yuv420p yuv420p10le yuv422p10le yuv444p12le gray",
        f"{_ANY} {_STREAMED} hevc",
        (f"{_X265}:open-gop=1", f"{_X265}:open-gop=0", f"{_X265}:repeat-headers=1", f"{_X265}:open-gop=0:radl=1"),
    ),
    "vp9": Codec(
        "libvpx-vp9 -cpu-used 8 -deadline realtime",
        "yuv420p yuv444p yuv420p10le",
        "mp4 mkv webm ivf frag.mp4 avi mpd",
        ("-g {g}", "-g {g} -deadline good -auto-alt-ref 1 -lag-in-frames 8"),
    ),
    "vp8": Codec("libvpx -cpu-used 8", "yuv420p", "mkv webm ivf avi", ("-g {g}",)),
    "av1": Codec(
        "libaom-av1 -cpu-used 8",
        "yuv420p yuv420p10le yuv444p",
        "mp4 mkv webm ivf obu frag.mp4 mpd",
        ("-g {g} -usage realtime", "-g {g} -aom-params film-grain-test=1", "-g {g} -lag-in-frames 8"),
    ),
    "mpeg2": Codec(
        "mpeg2video",
        "yuv420p yuv422p",
        "mov mkv ts mpg m2v mxf avi",
        ("-g {g} -bf {b}", "-g {g} -bf {b} -flags +cgop -sc_threshold 1000000000", "-g {g} -bf {b} -flags +ildct+ilme"),
    ),
    "mpeg4": Codec("mpeg4", "yuv420p", f"{_ANY} avi ts", ("-g {g} -bf {b}",)),
    "ffv1": Codec(
        "ffv1", "yuv420p yuv410p yuv422p10le yuv444p16le gray yuva420p", "mkv nut avi mov", ("-g {g}", "-level 3")
    ),
    "prores": Codec("prores_ks", "yuv422p10le yuv444p10le", "mov mkv mxf"),
    "mjpeg": Codec("mjpeg", "yuvj420p yuvj422p", "mov mkv avi mjpeg"),
    "jpeg2000": Codec("jpeg2000", "yuv420p yuv422p10le", "mov mkv mxf"),
    "ffvhuff": Codec("ffvhuff", "yuv420p yuv422p10le", "mkv avi nut"),
    "raw": Codec("rawvideo", "yuv420p nv12 uyvy422 gray", "mkv avi nut"),
    "rgb": Codec("libx264rgb -preset superfast", "rgb24", "mp4 mkv ts", (_X264,)),
}
_MUXER_OPTIONS = {
    "frag.mp4": "-movflags frag_keyframe+empty_moov",
    "ts.m3u8": "-hls_time 0.3 -hls_playlist_type vod",
    "fmp4.m3u8": "-hls_time 0.3 -hls_playlist_type vod -hls_segment_type fmp4",
    "mpd": "-seg_duration 0.3",
}
_WITH_MORE_STREAMS = ("mp4", "mov", "mkv", "nut", "ts", "m2ts", "avi", "frag.mp4")


def draw(chance, folder):
    """A file, the pixel format of its picture, and the arguments that made it."""
    name = chance.choice([*CODECS, "h264", "h264", "h264", "hevc", "hevc"])
    codec = CODECS[name]
    pix_fmt, container = chance.choice(codec.pix_fmts.split()), chance.choice(codec.containers.split())
    width, height, frames = chance.randrange(64, 101, 4), chance.randrange(64, 81, 4), chance.randrange(10, 31)
    encode = f"-f lavfi -i testsrc2=s={width}x{height}:r={chance.choice(['25', '24000/1001', '50'])} -frames:v {frames}"
    if container != "mxf" and chance.random() < 0.2:
        encode += " -vf select=gt(random(0)\\,0.3) -fps_mode passthrough"
    gop = chance.choice(codec.gops).format(g=chance.randrange(4, 13), b=chance.randrange(4))
    encode += f" -pix_fmt {pix_fmt} -threads 1 -c:v {codec.options} {gop}"
    if name in ("h264", "hevc") and chance.random() < 0.4:
        sides = (f"crop_{side}={chance.randrange(0, 17, 4)}" for side in ("left", "right", "top", "bottom"))
        encode += f" -bsf:v {name}_metadata={':'.join(sides)}"
    first = folder / "first.mkv"
    ffmpeg(*encode.split(), *ROOM_FOR_CROP, first)
    margins = [chance.randrange(10) for _ in range(4)] if chance.random() < 0.4 else [0] * 4
    put_crop(first, margins)

    before, inputs, after = "", "", f"-map 0:v -c:v copy {_MUXER_OPTIONS.get(container, '')}"
    if chance.random() < 0.4:
        before += f" -display_rotation {chance.choice([0, 90, 180, 270])} {chance.choice(['', '-display_hflip'])}"
    if chance.random() < 0.2:
        before += f" -ss {chance.uniform(0, 0.2):.2f}"
    if container in _WITH_MORE_STREAMS and chance.random() < 0.4:
        inputs, after = _more_streams(chance, container, after)
    path = folder / f"drawn.{container}"
    ffmpeg(*before.split(), "-i", first, *inputs.split(), *after.split(), path)
    return path, pix_fmt, f"{encode}; crop {margins}; {before} -i first.mkv {inputs} {after} {path.name}"


def _more_streams(chance, container, after):
    """Sound, and another picture stream that a player would not choose, before or after the right one."""
    has_default = container in ("mp4", "mov", "mkv", "nut", "frag.mp4")
    size = chance.choice(["32x32", "160x120"] if has_default else ["16x16"])
    inputs = f"-f lavfi -i sine=d=0.5 -f lavfi -i smptebars=s={size}:d={chance.choice([0.04, 0.6])}"
    maps = ["-map 0:v", "-map 1:a", "-map 2:v"]
    chance.shuffle(maps)
    main = int(maps.index("-map 0:v") > maps.index("-map 2:v"))
    other = f"-c:v:{1 - main} mpeg4 -disposition:v:{1 - main} 0 -disposition:v:{main} default -c:a mp2"
    return inputs, f"{after.replace('-map 0:v', ' '.join(maps))} {other}"


def shown_luma(path, pix_fmt):
    if path.suffix == ".mpd":  # FFmpeg's DASH demuxer plays the last of such short segments twice
        segments = [*path.parent.glob("init*"), *sorted(path.parent.glob("chunk*"))]
        path = path.with_name("joined.mp4")
        path.write_bytes(b"".join(segment.read_bytes() for segment in segments))
    if pix_fmt == "rgb24":
        data = ffmpeg("-i", path, "-fps_mode", "passthrough", "-f", "image2pipe", "-c:v", "ppm", "-")
        header = re.match(rb"P6\n(\d+) (\d+)\n255\n", data)
        frames = np.frombuffer(data, np.uint8).reshape(-1, header.end() + int(header[1]) * int(header[2]) * 3)
        return luma_of(frames[:, header.end() :].reshape(-1, int(header[2]), int(header[1]), 3))
    data = ffmpeg(
        "-i", path, "-fps_mode", "passthrough", "-vf", "extractplanes=y", "-strict", -1, "-f", "yuv4mpegpipe", "-"
    )
    header = re.match(rb"YUV4MPEG2 W(\d+) H(\d+) .*Cmono(\d*).*\n", data)
    width, height, dtype = int(header[1]), int(header[2]), np.dtype("<u2" if header[3] else "u1")
    frames = np.frombuffer(data[header.end() :], np.uint8).reshape(-1, 6 + width * height * dtype.itemsize)
    return frames[:, 6:].copy().view(dtype).reshape(-1, height, width)


def ffmpeg_finds_damage(path):
    try:
        ffmpeg("-xerror", "-i", path, "-map", "0:v", "-f", "null", "-")
    except AssertionError:
        return True
    return False


def trial(seed, folder):
    """The outcome, in words that begin with "wrong" for a fault, and what was drawn."""
    chance = random.Random(seed)
    try:
        path, pix_fmt, recipe = draw(chance, folder)
        shown = shown_luma(path, pix_fmt)
        start, threads = chance.randrange(len(shown)), chance.choice([1, 3])
    except (AssertionError, TypeError, ValueError):
        return "FFmpeg cannot make it or show it", ""
    try:
        if not np.array_equal(lumas_read(path, layout="mono", ref_offset=start, threads=threads)[0], shown[start:]):
            return f"wrong from frame {start}", recipe
        entries = reading.entry_points(path)
        if entries:
            entry, whole = chance.choice(entries), reading.pictures(path)
            if reading.pictures(path, entry.frame, entry, threads=threads) != reading.from_frame(entry.frame, whole):
                return f"wrong from the entry at frame {entry.frame}", recipe
    except vqpipe.VqpipeError as error:
        if "is damaged" in str(error) and ffmpeg_finds_damage(path):
            return "damaged, as FFmpeg says too", recipe
        return f"refused: {str(error).replace(str(folder), '')}", recipe
    return "equal, also from an entry point" if entries else "equal", recipe


def main(count, first=0):
    outcomes = collections.Counter()
    for seed in range(first, first + count):
        with tempfile.TemporaryDirectory() as folder:
            outcome, recipe = trial(seed, Path(folder))
        if outcome.startswith(("wrong", "refused")):
            print(f"seed {seed}: {outcome}\n    {recipe}", flush=True)
        outcomes["refused" if outcome.startswith("refused") else outcome] += 1
    print(dict(outcomes))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
