"""True times and bit rates at a variable rate, and damage that FFmpeg only logs or does not notice."""

import av
import numpy as np
import pytest

import vqpipe
from support import reading
from support.pictures import moving
from support.videos import FFV1, RAW, ffmpeg, h264, muxed, write
from vqpipe.media.readers.ffmpeg.bitrate import bitrate_kbps

LUMAS = moving(50)[0]
KEPT = [n for n in range(50) if n < 10 or n % 4 == 0 or n > 46]
DROPPING = ("-vf", "select=lt(n\\,10)+not(mod(n\\,4))+gt(n\\,46)", "-fps_mode", "passthrough")


def packets_of(path):
    with av.open(path) as container:
        return [(packet.pos, bytes(packet)) for packet in container.demux(video=0) if packet.size]


def kbps_over(seconds, path):
    return sum(len(data) for _, data in packets_of(path)) * 8 / 1000 / seconds


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "ts", "avi", "asf", "flv", "nut"])
@pytest.mark.parametrize("b_frames", [0, 2])
def test_dropped_frames_keep_their_times_and_the_film_its_duration(tmp_path, suffix, b_frames):
    path = write(tmp_path / f"a.{suffix}", LUMAS, *DROPPING, *h264(30, f"bframes={b_frames}"))
    assert [time for _, time, _ in reading.pictures(path)[0]] == pytest.approx(np.array(KEPT) / 25)
    assert bitrate_kbps(vqpipe.probe(path)) == pytest.approx(kbps_over(2, path), rel=1e-9)


def test_hidden_frames_cost_bits_and_take_no_time(tmp_path):
    ref, path = write(tmp_path / "ref.y4m", LUMAS), tmp_path / "a.webm"
    for number in (1, 2):
        vp8 = ("-c:v", "libvpx", "-b:v", "100k", "-auto-alt-ref", 1, "-lag-in-frames", 16, "-g", 20, "-cpu-used", 4)
        ffmpeg("-i", ref, *vp8, "-pass", number, path, cwd=tmp_path)
    assert len(packets_of(path)) > 50
    assert bitrate_kbps(vqpipe.probe(path)) == pytest.approx(kbps_over(2, path), rel=1e-9)
    assert reading.pictures(path, 45) == reading.from_frame(45, reading.pictures(path))


def test_an_avi_that_has_two_slots_for_each_frame(tmp_path):
    path = muxed(tmp_path / "a.avi", write(tmp_path / "a.mp4", LUMAS, *h264()))
    assert [time for _, time, _ in reading.pictures(path)[0]] == pytest.approx(np.arange(50) / 25)
    assert bitrate_kbps(vqpipe.probe(path)) == pytest.approx(kbps_over(2, path), rel=1e-9)


def test_a_constant_rate_is_not_disturbed_by_rounded_timestamps(tmp_path):
    path = write(tmp_path / "a.mkv", LUMAS, *h264(), rate="24000/1001")
    assert bitrate_kbps(vqpipe.probe(path)) == pytest.approx(kbps_over(50 * 1001 / 24000, path), rel=1e-9)


@pytest.mark.parametrize("name", ["a.mjpeg", "a.h264", "a.m2v"])
def test_fps_times_whatever_has_no_timestamps(tmp_path, name):
    path = write(tmp_path / name, LUMAS[:3])
    assert [time for _, time, _ in reading.pictures(path, fps=50)[0]] == [0, 0.02, 0.04]


def assert_stops_at(path, frame, words, threads):
    with pytest.raises(vqpipe.IncompleteError, match=f"{words}.* frame {frame}\\b") as stopped:
        vqpipe.score(dist=path, metrics="si", threads=threads)
    assert len(stopped.value.result.to_dataframe()) == frame


@pytest.mark.parametrize("threads", [1, 4])
@pytest.mark.parametrize(
    ("name", "options", "size"),
    [
        ("a.mkv", (*FFV1, "-level", 3, "-slicecrc", 1, "-g", 1), 1),
        ("a.avi", (*FFV1, "-level", 3, "-slicecrc", 1, "-g", 12), 1),
        ("a.mov", ("-c:v", "dvvideo", "-s", "720x576"), 800),
        ("a.mkv", ("-c:v", "libtheora", "-q:v", 9), 70),
        ("a.mov", ("-c:v", "png"), 900),
    ],
)
def test_damage_that_a_decoder_only_logs(tmp_path, name, options, size, threads):
    path = write(tmp_path / name, LUMAS[:14], *options)
    data, (position, packet) = bytearray(path.read_bytes()), packets_of(path)[10]
    middle = data.index(packet, position) + len(packet) // 2
    data[middle : middle + size] = bytes(byte ^ 0x55 for byte in data[middle : middle + size])
    path.write_bytes(data)
    assert_stops_at(path, 10, "is damaged", threads)


@pytest.mark.parametrize("threads", [1, 4])
@pytest.mark.parametrize("encoder", ["jpeg2000", "libopenjpeg"])
def test_a_decoder_that_only_warns_is_heard(tmp_path, encoder, threads):
    path = write(tmp_path / "a.mov", LUMAS[:14], "-c:v", encoder)
    assert not vqpipe.score(dist=path, metrics="si", threads=threads).warnings
    data, (position, packet) = bytearray(path.read_bytes()), packets_of(path)[10]
    middle = position + len(packet) // 2
    data[middle : middle + 200] = bytes(200)
    path.write_bytes(data)
    (warning,) = vqpipe.score(dist=path, metrics="si", threads=threads).warnings
    assert "a.mov seem damaged" in warning


def test_another_inputs_damage_is_not_laid_to_this_one(tmp_path):
    good = write(tmp_path / "good.mkv", LUMAS, *FFV1, "-level", 3)
    data, packet = bytearray(good.read_bytes()), packets_of(good)[30][1]
    data[data.index(packet) + len(packet) // 2] ^= 1
    (tmp_path / "bad.mkv").write_bytes(data)
    with pytest.raises(vqpipe.IncompleteError, match=r"bad\.mkv is damaged.*frame 30"):
        vqpipe.score(good, tmp_path / "bad.mkv", threads=4)


@pytest.mark.parametrize("frame", [2, 20, 44])
def test_a_hole_in_matroska_is_not_skipped(tmp_path, frame):
    path = write(tmp_path / "a.mkv", LUMAS, "-c:v", "ffvhuff", "-cluster_size_limit", 30000)
    data, position = bytearray(path.read_bytes()), packets_of(path)[frame][0]
    data[position - 3 : position + 9] = bytes(12)
    path.write_bytes(data)
    assert_stops_at(path, frame, "is damaged", 1)


@pytest.mark.parametrize("frame", [3, 45])
@pytest.mark.parametrize(
    ("name", "options"),
    [("a.ogv", ("-c:v", "libtheora", "-g", 1, "-page_duration", 1)), ("a.mxf", ("-c:v", "prores"))],
)
def test_frames_that_a_demuxer_skips_are_warned_of(tmp_path, name, options, frame):
    path = write(tmp_path / name, LUMAS, *options)
    assert not vqpipe.score(dist=path, metrics="si", dist_offset=20).warnings
    data, position = bytearray(path.read_bytes()), packets_of(path)[frame][0]
    data[position + 8 : position + 20] = b"\x55" * 12
    path.write_bytes(data)
    result = vqpipe.score(dist=path, metrics="si")
    assert result.frames < len(LUMAS)
    assert "Frames may be missing" in result.warnings[0]


def test_bytes_after_the_end_of_matroska_do_no_harm(tmp_path):
    path = write(tmp_path / "a.mkv", LUMAS, *h264())
    whole = reading.pictures(path)
    path.write_bytes(path.read_bytes() + bytes(999))
    assert reading.pictures(path) == whole


def test_samples_above_the_stated_depth_in_a_container(tmp_path):
    lumas = LUMAS[:6].astype(np.uint16) * 4
    lumas[4, 9, 9] = 1500
    assert_stops_at(write(tmp_path / "a.nut", lumas, *RAW, bits=10), 4, "holds the sample 1500 in", 1)
