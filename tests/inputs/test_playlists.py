"""Playlists of local files and joined transport streams are read. No address is ever followed."""

import shutil

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import vqpipe
from support import reading
from support.pictures import moving
from support.running import command, lumas_read
from support.videos import LOSSLESS_H264, decoded_luma, h264, muxed, write
from vqpipe.media.readers.ffmpeg.bitrate import bitrate_kbps

LUMAS = moving(24)[0]
HLS = ("-hls_time", 0.3, "-hls_playlist_type", "vod")
FMP4 = (*HLS, "-hls_segment_type", "fmp4")
DASH = ("-seg_duration", 0.32)


@pytest.fixture(scope="module")
def encode(tmp_path_factory):
    return write(tmp_path_factory.mktemp("encode") / "a.mp4", LUMAS, *h264(30, "keyint=8:bframes=2:scenecut=0"))


def rate_of(path, **settings):
    return bitrate_kbps(vqpipe.probe(path, **settings))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.m3u8", HLS),
        ("a.m3u8", FMP4),
        ("a.m3u8", (*FMP4, "-hls_flags", "single_file")),
        ("a.m3u8", (*HLS, "-hls_flags", "single_file")),
        ("a.mpd", DASH),
        ("a.mpd", (*DASH, "-use_timeline", 0)),
        ("a.mpd", (*DASH, "-use_template", 0)),
        ("a.mpd", (*DASH, "-single_file", 1)),
        ("a.mpd", (*DASH, "-media_seg_name", "$Time$.m4s")),
    ],
)
def test_a_playlist_reads_as_the_video_that_it_was_made_from(encode, tmp_path, name, options):
    path = muxed(tmp_path / name, encode, *options)
    assert_array_equal(lumas_read(path, ref_offset=17)[0], decoded_luma(encode, 96, 64)[17:])
    assert [entry.frame for entry in reading.entry_points(path)] == [8, 16]
    assert rate_of(path) == pytest.approx(rate_of(encode), rel=0.1 if options[-2:] != FMP4[-2:] else 1e-9)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.txt", "ffconcat version 1.0\nfile 'part one.ts'\nduration 0.4\nfile two.ts\n"),
        ("a.txt", "# As FFmpeg's wiki has it.\nfile 'part one.ts'\r\nfile './two.ts'"),
        ("a.m3u", "part one.ts\ntwo.ts\n"),
        (
            "a.m3u8",
            "\ufeff#EXTM3U\r\n#EXT-X-VERSION:3\r\npart%20one.ts\r\n#EXT-X-DISCONTINUITY\r\ntwo.ts?v=1\r\n#EXT-X-ENDLIST",
        ),
    ],
)
def test_lists_of_separate_encodes(tmp_path, name, text):
    write(tmp_path / "part one.ts", LUMAS[:10], *LOSSLESS_H264)
    write(tmp_path / "two.ts", LUMAS[10:], *LOSSLESS_H264)
    (tmp_path / name).write_bytes(text.encode())
    assert_array_equal(lumas_read(tmp_path / name, ref_offset=9)[0], LUMAS[9:])
    assert [time for _, time, _ in reading.pictures(tmp_path / name)[0]] == pytest.approx(np.arange(24) / 25)


@pytest.mark.parametrize("kind", ["hls", "dash"])
def test_the_best_variant_is_read_unless_another_is_asked_for(encode, tmp_path, kind):
    small = write(tmp_path / "small.mp4", LUMAS[:, :32, :48], *LOSSLESS_H264, "-g", 8)
    if kind == "hls":
        path, lines = tmp_path / "a.m3u8", ["#EXTM3U"]
        for name, video, size in (("small.m3u8", small, "48x32"), ("large.m3u8", encode, "96x64")):
            muxed(tmp_path / name, video, *FMP4, "-hls_fmp4_init_filename", f"{size}.mp4")
            lines += [f'#EXT-X-STREAM-INF:BANDWIDTH=9000,CODECS="avc1,mp4a",RESOLUTION={size}', name]
        path.write_text("\n".join(lines))
    else:
        path = muxed(tmp_path / "a.mpd", small, encode, *DASH)
    assert "video stream 0 (48x32" in vqpipe.probe(path)["notes"][0]
    assert_array_equal(lumas_read(path), lumas_read(encode))
    assert_array_equal(lumas_read(path, ref_stream=0)[0], LUMAS[:, :32, :48])
    assert [rate_of(path), rate_of(path, ref_stream=0)] == pytest.approx([rate_of(encode), rate_of(small)])


def test_a_playlist_is_known_by_its_segments(encode, tmp_path):
    path, log = muxed(tmp_path / "a.m3u8", encode, *HLS), tmp_path / "a.jsonl"
    vqpipe.score(encode, path, log=log)
    shutil.copy(tmp_path / "a1.ts", tmp_path / "a2.ts")
    with pytest.raises(vqpipe.VqpipeError, match="has been modified"):
        vqpipe.score(encode, path, log=log, resume=True)


def test_a_segment_is_not_a_video_and_a_playlist_needs_all_of_its_own(encode, tmp_path):
    path = muxed(tmp_path / "a.m3u8", encode, *FMP4)
    with pytest.raises(vqpipe.VqpipeError, match=r"one segment.*a\.m3u8"):
        vqpipe.probe(tmp_path / "a1.m4s")
    (tmp_path / "a1.m4s").write_bytes((tmp_path / "a1.m4s").read_bytes()[:-99])
    with pytest.raises(vqpipe.VqpipeError, match="cut short"):
        vqpipe.score(encode, path, shortest=True)
    (tmp_path / "a1.m4s").unlink()
    with pytest.raises(vqpipe.VqpipeError, match=r"lists a1\.m4s, which is not a file"):
        vqpipe.probe(path)


MPD = '<MPD><Period><AdaptationSet contentType="video">{}<Representation/></AdaptationSet></Period></MPD>'


@pytest.mark.parametrize(
    "address", ["http://127.0.0.1:1/a.ts", "file://127.0.0.1/a.ts", "//127.0.0.1/a.ts", r"\\127.0.0.1\a"]
)
@pytest.mark.parametrize(
    "text",
    [
        "#EXTM3U\n{}\n",
        '#EXTM3U\n#EXT-X-MAP:URI="{}"\na.ts\n',
        "#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\n{}\n",
        "ffconcat version 1.0\nfile '{}'\n",
        MPD.format("<BaseURL>{}</BaseURL>"),
        MPD.format('<SegmentTemplate media="{}"/>'),
    ],
)
def test_an_address_is_refused_before_ffmpeg_is_given_anything(tmp_path, monkeypatch, text, address):
    monkeypatch.setattr("av.open", lambda *_, **__: pytest.fail("FFmpeg was asked to open something"))
    (tmp_path / "list").write_text(text.format(address))
    with pytest.raises(vqpipe.VqpipeError, match="only local files and pipes"):
        vqpipe.probe(tmp_path / "list")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("#EXTM3U\nlist\n", "lists the playlist"),
        ("#EXTM3U\n#EXT-X-ENDLIST\n", "lists no video"),
        ('#EXTM3U\n#EXT-X-KEY:METHOD=AES-128,URI="key"\na.ts\n', "encrypted"),
        ("file list\ninpoint 2\n", "inpoint"),
        ('<!DOCTYPE MPD SYSTEM "other"><MPD/>', "not a valid DASH manifest"),
    ],
)
def test_playlists_that_cannot_be_followed(tmp_path, text, message):
    (tmp_path / "list").write_text(text)
    with pytest.raises(vqpipe.VqpipeError, match=message):
        vqpipe.probe(tmp_path / "list")


@pytest.mark.parametrize("offset", [0, 0.4, 3600])
@pytest.mark.parametrize("suffix", ["ts", "m2ts"])
def test_joined_transport_streams_are_one_video_with_one_clock(tmp_path, offset, suffix):
    first = write(tmp_path / f"1.{suffix}", LUMAS[:10], *h264())
    second = write(tmp_path / f"2.{suffix}", LUMAS[10:], *h264(30, "keyint=7"), "-output_ts_offset", offset)
    path = tmp_path / f"a.{suffix}"
    path.write_bytes(first.read_bytes() + second.read_bytes())
    assert_array_equal(lumas_read(path)[0], np.concatenate([decoded_luma(part, 96, 64) for part in (first, second)]))
    whole = reading.pictures(path)
    times = [time for _, time, _ in whole[0]]
    assert times == sorted(times) and times[-1] == pytest.approx(23 / 25, abs=0.09 if offset == 0.4 else 1e-9)
    entry = reading.entry_points(path)[-1]
    assert entry.frame >= 17
    assert reading.pictures(path, entry.frame, entry) == reading.from_frame(entry.frame, whole)


@pytest.mark.parametrize("suffix", ["ts", "m2ts"])
def test_joined_transport_streams_that_are_not_alike(tmp_path, suffix):
    hevc = ("-c:v", "libx265", "-preset", "ultrafast", "-x265-params", "lossless=1:log-level=none")
    encoders = [LOSSLESS_H264, (*LOSSLESS_H264, "-streamid", "0:512"), hevc]
    parts = [write(tmp_path / f"{n}.{suffix}", LUMAS[8 * n : 8 * n + 8], *each) for n, each in enumerate(encoders)]
    path = tmp_path / f"a.{suffix}"
    path.write_bytes(b"".join(part.read_bytes() for part in parts))
    assert_array_equal(lumas_read(path), [LUMAS])
    assert rate_of(path) == pytest.approx(np.mean([rate_of(part) for part in parts]))


def test_joined_transport_streams_in_a_pipe(tmp_path):
    parts = [write(tmp_path / "part.ts", lumas, *LOSSLESS_H264).read_bytes() for lumas in (LUMAS[:10], LUMAS[10:])]
    done = command("score", "-r", write(tmp_path / "a.y4m", LUMAS), "-d", "-", "-m", "psnr", input=b"".join(parts))
    assert "100.000" in done.stdout


def test_a_loss_just_before_a_key_frame_is_no_join(tmp_path):
    path = write(tmp_path / "a.ts", LUMAS, "-c:v", "libx265", "-x265-params", "keyint=8:bframes=0:qp=10:log-level=none")
    data, key = path.read_bytes(), reading.entry_points(path)[0].position[0].mark.byte
    last = max(at for at in range(0, key, 188) if data[at + 1 : at + 3] == b"\x01\x00")
    path.write_bytes(data[:last] + data[last + 188 :])
    with pytest.raises(vqpipe.VqpipeError, match="is damaged"):
        lumas_read(path)
