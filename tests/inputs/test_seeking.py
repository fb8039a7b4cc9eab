"""Reading from any frame gives the pictures and times of a pass from the start, and does not read what lies before."""

import av
import numpy as np
import pytest
from av.packet import PacketSideData, packet_sidedata_type_from_literal

from support import reading
from support.differential import trial
from support.pictures import moving
from support.videos import FFV1, RAW, ffmpeg, h264, muxed, planar_bytes, real_file, write
from vqpipe.media.readers.byte_streams import ByteStream
from vqpipe.media.readers.ffmpeg.bitstream import Role, bitstream_of
from vqpipe.media.readers.ffmpeg.demuxing import Demuxer, Mark
from vqpipe.media.readers.ffmpeg.seeking import Position
from vqpipe.media.readers.reader import EntryPoint

VIEWS = moving(40)
CLOSED_GOPS = h264(30, "keyint=12:bframes=3:b-adapt=0:scenecut=0")
HEVC = ("-c:v", "libx265", "-preset", "ultrafast", "-x265-params", "keyint=12:open-gop=1:bframes=3:log-level=none")
GOPS, EVERY_FRAME = [12, 24, 36], list(range(1, 40))


def assert_enters_exactly(path, frames, **options):
    whole, entries = reading.pictures(path, **options), reading.entry_points(path, **options)
    assert [entry.frame for entry in entries] == frames
    for entry in entries[-3:]:
        assert reading.pictures(path, entry.frame, entry, threads=2, **options) == reading.from_frame(
            entry.frame, whole
        )
    start = len(whole[0]) - 5
    assert reading.pictures(path, start, **options) == reading.from_frame(start, whole)


@pytest.fixture
def must_seek(monkeypatch):
    """Fails a test whose reader falls back on counting packets."""
    seek = Demuxer.seek
    monkeypatch.setattr(Demuxer, "seek", lambda *given: seek(*given) or pytest.fail("the seek did not arrive"))


@pytest.mark.parametrize(
    ("name", "options", "frames"),
    [
        *((f"a.{suffix}", CLOSED_GOPS, GOPS) for suffix in ("mp4", "mkv", "ts", "m2ts", "h264", "avi", "flv", "nut")),
        ("a.mp4", (*CLOSED_GOPS, "-movflags", "frag_keyframe+empty_moov"), GOPS),
        *((f"a.{suffix}", HEVC, GOPS) for suffix in ("mp4", "mkv", "ts", "hevc")),
        ("a.webm", ("-c:v", "libvpx-vp9", "-g", 12, "-cpu-used", 8), GOPS),
        ("a.ivf", ("-c:v", "libvpx", "-g", 12, "-cpu-used", 8), GOPS),
        ("a.mp4", ("-c:v", "libaom-av1", "-g", 12, "-cpu-used", 8, "-usage", "realtime"), GOPS),
        ("a.ts", ("-c:v", "mpeg2video", "-g", 12, "-bf", 2), GOPS),
        ("a.mkv", (*FFV1, "-g", 12), GOPS),
        ("a.mov", ("-c:v", "prores"), EVERY_FRAME),
        ("a.mxf", ("-c:v", "prores"), EVERY_FRAME),
        ("a.avi", RAW, EVERY_FRAME),
        ("a.mkv", h264(30, "keyint=12:open-gop=1:bframes=3:b-adapt=0:scenecut=0"), []),
        ("a.mp4", h264(30, "keyint=12:intra-refresh=1"), []),
        ("a.mp4", ("-c:v", "mpeg4", "-g", 12), []),
    ],
)
def test_it_seeks_where_that_is_provably_exact(tmp_path, must_seek, name, options, frames):
    assert_enters_exactly(write(tmp_path / name, VIEWS[0], *options), frames)


@pytest.mark.parametrize("suffix", ["mkv", "mp4", "ts", "hevc"])
def test_parameter_sets_that_came_before_an_entry_are_not_lost(tmp_path, must_seek, suffix):
    """Kvazaar sends them only once, and its quantiser is in them."""
    for name, lumas, qp in (("1.ts", VIEWS[0][:16], 22), ("2.ts", VIEWS[0][16:], 30)):
        write(
            tmp_path / name, lumas, "-c:v", "libkvazaar", "-kvazaar-params", f"preset=ultrafast,gop=0,period=8,qp={qp}"
        )
    (tmp_path / "list.txt").write_text("file 1.ts\nfile 2.ts\n")
    ffmpeg("-f", "concat", "-i", tmp_path / "list.txt", "-c", "copy", tmp_path / f"a.{suffix}")
    assert_enters_exactly(tmp_path / f"a.{suffix}", [8, 16, 24, 32])


@pytest.mark.parametrize("suffix", ["mp4", "flv"])
def test_headers_that_the_container_replaces_are_not_lost(tmp_path, must_seek, suffix):
    parts = [write(tmp_path / f"{qp}.mp4", VIEWS[0][:20], *h264(qp, f"keyint=8:cabac={qp % 2}")) for qp in (20, 31)]
    with av.open(parts[0]) as first, av.open(parts[1]) as second, av.open(tmp_path / f"a.{suffix}", "w") as joined:
        stream, header = joined.add_stream_from_template(first.streams[0]), second.streams[0].codec_context.extradata
        for number, packet in enumerate(each for part in (first, second) for each in part.demux() if each.size):
            if number == 20:
                side_data = PacketSideData(packet_sidedata_type_from_literal("new_extradata"), len(header))
                side_data.update(header)
                packet.set_sidedata(side_data)
            shift = number // 20 * 20 * packet.duration
            packet.pts, packet.dts, packet.stream = packet.pts + shift, packet.dts + shift, stream
            joined.mux(packet)
    assert_enters_exactly(tmp_path / f"a.{suffix}", [8, 16, 20, 28, 36])


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "ts"])
def test_both_streams_are_entered_where_both_can_be(tmp_path, must_seek, suffix):
    left = write(tmp_path / "left.mp4", VIEWS[0], *CLOSED_GOPS)
    right = write(tmp_path / "right.mp4", VIEWS[1], *h264(30, "keyint=8:bframes=3:b-adapt=0:scenecut=0"))
    assert_enters_exactly(muxed(tmp_path / f"a.{suffix}", left, right), [24])


def test_both_layers_of_mv_hevc_are_entered(must_seek):
    """The sample has one GOP, so it is entered at that, with the parameter sets of both layers."""
    path = real_file("water_180_mvhevc_5frames.mov")
    with av.open(path) as container:
        packet, stream = next(container.demux()), bitstream_of(container.streams.video[0].codec_context)
    assert stream.role(bytes(packet), True) is Role.ENTRY
    entry = EntryPoint(0, (Position(0, Mark(0, packet.pos, packet.size, packet.pts, None), stream.headers),))
    assert reading.pictures(path, 3, entry) == reading.from_frame(3, reading.pictures(path))


def test_the_end_of_an_hevc_sequence_does_no_harm_before_an_idr_picture(tmp_path, must_seek):
    part = write(tmp_path / "a.hevc", VIEWS[0][:20], *HEVC).read_bytes()
    (tmp_path / "a.hevc").write_bytes(part + b"\0\0\1\x48\x01" + part)
    assert_enters_exactly(tmp_path / "a.hevc", [12, 20, 32])


def test_frames_that_an_edit_list_hides_are_not_counted(tmp_path, must_seek):
    ffmpeg("-ss", 0.2, "-i", write(tmp_path / "a.mp4", VIEWS[0], *CLOSED_GOPS), "-c", "copy", tmp_path / "b.mp4")
    assert_enters_exactly(tmp_path / "b.mp4", [7, 19, 31])


def test_a_seek_that_goes_astray_falls_back_on_counting(tmp_path, monkeypatch):
    path = write(tmp_path / "a.mkv", VIEWS[0], *CLOSED_GOPS)
    whole, (entry, _, last) = reading.pictures(path), reading.entry_points(path)
    seek = Demuxer.seek
    monkeypatch.setattr(Demuxer, "seek", lambda self, _: seek(self, [last.position[0].mark]) and False)
    assert reading.pictures(path, 12, entry) == reading.from_frame(12, whole)
    monkeypatch.undo()
    of_another_file = entry._replace(
        position=(entry.position[0]._replace(mark=entry.position[0].mark._replace(size=1)),)
    )
    assert reading.pictures(path, 12, of_another_file) == reading.from_frame(12, whole)


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "ts"])
def test_a_given_entry_spares_the_packets_before_it(tmp_path, monkeypatch, suffix):
    path = write(tmp_path / f"a.{suffix}", moving(240, 32, 32)[0], *CLOSED_GOPS)
    entry, reads, read = reading.entry_points(path)[-1], [], Demuxer._read
    monkeypatch.setattr(Demuxer, "_read", lambda self: reads.append(1) or read(self))
    assert len(reading.pictures(path, 230, entry)[0]) == 10
    assert len(reads) < 40


@pytest.mark.parametrize("fields", ["", " Ip", "uneven"])
def test_y4m_is_entered_without_a_walk_through_its_markers(tmp_path, monkeypatch, fields):
    """The uneven fields add up to exactly one frame, so the file's size misleads."""
    frames = [planar_bytes([luma]) for luma in moving(60)[0]]
    extra = (
        [" X" + "x" * 920 if 5 <= n < 15 else " X" * (n == 15) for n in range(60)]
        if fields == "uneven"
        else [fields] * 60
    )
    path = tmp_path / "a.y4m"
    path.write_bytes(
        b"YUV4MPEG2 W96 H64 F25:1\n" + b"".join(f"FRAME{x}\n".encode() + f for x, f in zip(extra, frames, strict=True))
    )
    skips, skip = [], ByteStream.skip
    monkeypatch.setattr(ByteStream, "skip", lambda *given: skips.append(1) or skip(*given))
    assert [samples for _, _, samples in reading.pictures(path, 57)[0]] == frames[57:]
    assert len(skips) < 12 or fields == "uneven"


def test_the_faults_of_an_old_x264_are_imitated_after_a_seek_too(tmp_path):
    """FFmpeg decodes 4:4:4 in another way if the first frame names an x264 older than build 151."""
    path = write(tmp_path / "a.mp4", VIEWS[0], *CLOSED_GOPS, sampling="444")
    with av.open(path) as container:
        version = bytes(next(container.demux())).partition(b"x264 - core")[2][:4]
    assert b"x264 - core" + version in reading.entry_points(path)[-1].position[0].headers


@pytest.mark.parametrize("seed", range(25))
def test_random_files_read_as_ffmpeg_shows_them(tmp_path, seed):
    outcome, recipe = trial(seed, tmp_path)
    assert outcome.startswith(("equal", "FFmpeg cannot", "damaged, as FFmpeg")), f"{outcome}: {recipe}"


def test_the_random_files_can_tell_a_fault(tmp_path, monkeypatch):
    monkeypatch.setattr("support.differential.lumas_read", lambda *_, **__: np.zeros((1, 1, 1, 1)))
    assert trial(0, tmp_path)[0].startswith("wrong")
