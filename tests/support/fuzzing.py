"""Mutates files of our own making, and feeds them to the parsers that we wrote. Only `VqpipeError` may come out.

Run it by hand from the tests' folder: `python -m support.fuzzing SECONDS [TARGET ...]`. Each target then gets a
process of its own, under a cap on memory. A failure is repeated with `python -m support.fuzzing 0 TARGET:SEED`.
"""

import collections
import contextlib
import faulthandler
import itertools
import multiprocessing
import random
import re
import sys
import tempfile
import time
import traceback
from pathlib import Path
from types import SimpleNamespace

import av
import numpy as np

import vqpipe
from support import photos, reading
from support.pictures import deepened, moving
from support.videos import h264, muxed, with_sei, write, write_cropped
from vqpipe.media.readers.ffmpeg import bitstream, heif_items, mp4, packing
from vqpipe.media.readers.ffmpeg.bitrate import bitrate_kbps
from vqpipe.media.readers.ffmpeg.truncation import is_cut_short

MEMORY_CAP, SECONDS_PER_CASE = 3 << 30, 20
_NUMBERS = [b"0", b"-1", b"1", b"65536", b"4294967296", b"9" * 30, b"9" * 5000, b"1e999", b"", "²٣".encode()]
_WORDS = [bytes(4), b"\xff" * 4, b"\0\0\0\1", b"\0\0\0\7", b"\x7f\xff\xff\xff", b"\0\0\1", b"\xff" * 300, b"\n", b'"']


def mutated(data, chance, within=None):
    """`within` is the range of bytes that holds the structure, and gets most of the changes."""
    data = bytearray(data)
    for _ in range(chance.choice([1, 1, 2, 3, 8])):
        span = within if within and chance.random() < 0.9 else (0, len(data))
        at, kind = min(chance.randint(*span), len(data)), chance.randrange(8)
        if kind < 2:
            data[at : at + 1] = chance.randbytes(1)
        elif kind == 2 and at < len(data):
            data[at] ^= 1 << chance.randrange(8)
        elif kind == 3:
            word = chance.choice(_WORDS)
            data[at : at + len(word)] = word
        elif kind == 4 and (number := re.compile(rb"\d+").search(data, at)):
            data[number.start() : number.end()] = chance.choice(_NUMBERS)
        elif kind == 5:
            del data[at : at + chance.choice([1, 4, 30, len(data)])]
        else:
            source = chance.randint(*span)
            piece = data[source : source + chance.choice([2, 8, 40])]
            data[at : at + len(piece) * (kind == 6)] = piece
    return bytes(data)


def read_through(path, **options):
    """As a run and a set would."""
    found = vqpipe.probe(path, **options)
    for start in (0, 9):
        with reading.opened(path, **options) as reader:
            pictures = reader.pictures(start, chroma=True, both_eyes=bool(reader.info.separate_eyes))
            collections.deque(itertools.islice(pictures, 40), 0)
    bitrate_kbps(found)


def _of_files(*paths, structure=lambda data: (0, len(data))):
    originals = [(path, path.read_bytes()) for path in paths]

    def case(chance):
        path, data = chance.choice(originals)
        path.write_bytes(mutated(data, chance, structure(data)))
        try:
            read_through(path)
        finally:
            path.write_bytes(data)

    return case


def _clip():
    return moving(12, 64, 64)[0]


def _y4m(folder):
    kinds = {"a": {}, "b": {"bits": 10, "sampling": "422"}, "c": {"sampling": "400", "tags": "range=pc"}}
    lumas = moving(11, 32, 32)[0]
    return _of_files(
        *(write(folder / f"{n}.y4m", deepened(lumas, kind.get("bits", 8)), **kind) for n, kind in kinds.items()),
        structure=lambda _: (0, 90),
    )


def _raw_names(folder):
    names = [
        "a_16x16_yuv420p10le_50fps",
        "b_16x16p25_10bit_sbs",
        "qcif_422p",
        "c_8x32_nv12_29.97hz_180_LR",
        "d (tab) 16x16",
    ]

    def case(chance):
        stem = mutated(chance.choice(names).encode(), chance).decode(errors="ignore")
        path = folder / (re.sub(r"[\0/]", "", stem).encode()[:200].decode(errors="ignore") + ".yuv")
        path.write_bytes(bytes(chance.choice([384, 768, 1536, 50688])))
        try:
            read_through(path)
        finally:
            path.unlink()

    return case


def _header_boxes(data):
    start = data.rfind(b"moov" if b"moov" in data else b"meta") - 4
    return start, start + int.from_bytes(data[start : start + 4])


def _mp4_boxes(folder):
    stereo = ("-metadata:s:v", "stereo_mode=left_right")
    tagged = write_cropped(folder / "a.mkv", _clip(), (2, 2, 4, 4), *h264(40, "keyint=4"), *stereo)
    paths = [
        muxed(folder / "a.mp4", tagged, "-strict", -2),
        muxed(folder / "b.mov", tagged, tagged),
        muxed(folder / "c.mp4", tagged, "-movflags", "frag_keyframe"),
        photos.heic(folder / "a.heic", moving(1, 91, 70)[0][0], tile_size=64, thumbnails=[16]),
        photos.put_stereo_group(photos.heic(folder / "b.heic", *_clip()[:2]), 2, 1),
    ]
    originals, whole_file = [path.read_bytes() for path in paths], _of_files(*paths, structure=_header_boxes)

    def case(chance):
        """FFmpeg refuses many a file before our parsers see it, so they also get some by themselves."""
        for original in originals * 2:
            data = mutated(original, chance, _header_boxes(original))

            def read_at(position, count, data=data):
                return data[position : position + count]

            mp4.tracks(mp4.top_level_box(read_at, len(data), b"moov"))
            heif_items.read_items(mp4.top_level_box(read_at, len(data), b"meta"))
            is_cut_short(chance.choice(["mov", "matroska", "avi", "mpegts"]), read_at, len(data))
        whole_file(chance)

    return case


def _bitstream_units(folder):
    grain = "0 00 0 00 0010 100 00000000 000 00000000 11111111 000000011001000 010"
    x265 = ("-c:v", "libx265", "-preset", "ultrafast", "-x265-params", "keyint=4:repeat-headers=1:log-level=none")
    paths = [
        with_sei(write(folder / "a.h264", _clip(), *h264(40, "keyint=4:frame-packing=3:cqm=jvt")), 19, grain),
        write(folder / "b.mkv", _clip(), *h264(40, "keyint=4:repeat-headers=1")),
        write(folder / "c.mp4", _clip(), *x265),
        write(folder / "d.ts", _clip(), *x265),
        write(folder / "e.ivf", _clip(), "-c:v", "libaom-av1", "-cpu-used", 8, "-g", 4, "-usage", "realtime"),
        write(folder / "f.webm", _clip(), "-c:v", "libvpx-vp9", "-cpu-used", 8, "-g", 4),
        write(folder / "g.m2v", _clip(), "-g", 4, "-bf", 2),
    ]
    streams, whole_file = [], _of_files(*paths)
    for path in paths:
        with av.open(path) as container:
            context = container.streams.video[0].codec_context
            streams.append((context.codec, context.extradata or b"", [bytes(p) for p in container.demux() if p.size]))

    def case(chance):
        for codec, extradata, packets in streams:
            header = mutated(extradata, chance) if chance.random() < 0.3 else extradata
            context = SimpleNamespace(codec=codec, name=codec.name, extradata=header)
            parser = bitstream.bitstream_of(context)
            for packet in (mutated(each, chance, (0, 60)) for each in packets[:6]):
                parser.is_ordinary(packet[:128]), parser.role(packet, True), parser.is_hidden(packet)
                bitstream.has_film_grain(chance.choice([codec.canonical_name, "vvc"]), packet, header)
                bitstream.holds_mvc(packet, header), packing.bitstream_packing(context, packet)
            parser.replace_extradata(mutated(extradata, chance))
        whole_file(chance)

    return case


def _photos(folder):
    left, right = (photos.jpeg(np.dstack([luma[:16, :16]] * 3)) for luma in _clip()[:2])
    files = {
        "a.mpo": photos.mpo((right, photos.DISPARITY, 2), (left, photos.THUMBNAIL, 0), (left, photos.DISPARITY, 1)),
        "b.mpo": photos.mpo((left, 0, 1), (right, 0, 2)),
        "c.jps": photos.jps(left, 0x40301),
    }
    for name, data in files.items():
        (folder / name).write_bytes(data)

    def case(chance):
        """Each picture of an MPO has headers of its own."""
        name, data = chance.choice(list(files.items()))
        start = chance.choice([m.start() for m in re.finditer(b"\xff\xd8\xff", data)])
        (folder / name).write_bytes(mutated(data, chance, (start, start + 150)))
        read_through(folder / name)

    return case


def _playlists(folder):
    encode = write(folder / "a.mp4", _clip(), *h264(40, "keyint=4"))
    hls, dash = ("-hls_time", 0.15, "-hls_playlist_type", "vod"), ("-seg_duration", 0.16)
    paths = [
        muxed(folder / "a.m3u8", encode, *hls),
        muxed(folder / "b.m3u8", encode, *hls, "-hls_segment_type", "fmp4", "-hls_flags", "single_file"),
        muxed(folder / "c.mpd", encode, encode, *dash),
        muxed(folder / "d.mpd", encode, *dash, "-single_file", 1),
        muxed(folder / "e.mpd", encode, *dash, "-use_timeline", 0),
        folder / "joined.ts",
        folder / "f.m3u8",
        folder / "g.txt",
    ]
    other = muxed(folder / "other.ts", encode, "-streamid", "0:512")
    paths[-3].write_bytes((folder / "a0.ts").read_bytes() + other.read_bytes())
    variant = "#EXT-X-STREAM-INF:BANDWIDTH=1,RESOLUTION=64x64\n"
    paths[-2].write_text(f"#EXTM3U\n{variant}a.m3u8\n{variant}b.m3u8\n")
    paths[-1].write_text("ffconcat version 1.0\nfile 'a0.ts'\nduration 1\nfile a1.ts\n")
    return _of_files(*paths)


TARGETS = {
    "y4m": _y4m,
    "mp4-boxes": _mp4_boxes,
    "bitstream-units": _bitstream_units,
    "mpo-and-jps": _photos,
    "playlists": _playlists,
    "raw-names": _raw_names,
}


def outcome(case, seed):
    try:
        case(random.Random(seed))
    except vqpipe.VqpipeError:
        return "refused"
    return "read"


def _fuzz(target, seeds, seconds, current):
    with contextlib.suppress(ImportError):  # Windows has no such cap
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    counts, deadline = collections.Counter(), time.monotonic() + seconds
    with tempfile.TemporaryDirectory() as folder:
        case = TARGETS[target](Path(folder))
        for current.value in seeds:
            faulthandler.dump_traceback_later(SECONDS_PER_CASE, exit=True)
            try:
                counts[outcome(case, current.value)] += 1
            except Exception:
                counts["failed"] += 1
                print(f"{target}:{current.value}\n{traceback.format_exc(-3)}", flush=True)
            if time.monotonic() > deadline:
                break
    faulthandler.cancel_dump_traceback_later()
    print(target, dict(counts), flush=True)
    sys.exit(bool(counts["failed"]))


def main(seconds, *targets):
    status = 0
    for name in targets or TARGETS:
        target, _, seed = name.partition(":")
        current = multiprocessing.Value("q")
        process = multiprocessing.Process(
            target=_fuzz, args=(target, range(int(seed or 0), 1 << 40), float(seconds), current)
        )
        process.start()
        process.join()
        if process.exitcode:
            status = 1
            print(f"{target} failed. It ended with status {process.exitcode} at seed {current.value}.")
    return status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
