import os
import socket
import subprocess
import threading

import av
import numpy as np
import pytest

import vqpipe
from support.in_process import called
from support.pictures import degraded, moving
from support.running import command, input_flags, line_count, scores, strict_json
from support.videos import FFV1, RAW, ffmpeg, h264, planar_bytes, write, write_pair

LUMAS = moving(40, 192, 128, step=7)[0]


@pytest.fixture(scope="module")
def ref(tmp_path_factory):
    return write(tmp_path_factory.mktemp("ref") / "ref.y4m", LUMAS)


@pytest.fixture(scope="module")
def encode(ref):
    """A sound file, and its rows."""
    path = write(ref.with_name("sound.mp4"), LUMAS, *h264(12))
    return path, vqpipe.score(ref, path).to_dataframe()


def assert_keeps_a_true_prefix(ref, path, whole, words):
    for threads in (1, 4):
        with pytest.raises(vqpipe.IncompleteError, match=rf"{path.name} is {words}.* frame \d+") as stopped:
            vqpipe.score(ref, path, shortest=True, threads=threads)
        kept = stopped.value.result.to_dataframe()
        assert 0 < len(kept) < len(whole)
        assert kept.equals(whole[: len(kept)])


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.y4m", ()),
        ("a.mkv", h264(20)),
        ("a.mkv", FFV1),
        ("a.mkv", (*h264(20), "-live", 1, "-cluster_size_limit", 3000)),
        ("a.mp4", (*h264(20), "-movflags", "faststart")),
        ("a.mp4", (*h264(20), "-movflags", "empty_moov", "-frag_size", 3000)),
        ("a.avi", RAW),
        ("a.ts", h264(20)),
    ],
)
def test_a_cut_file_is_not_taken_for_a_short_one(ref, tmp_path, name, options):
    path = write(tmp_path / name, LUMAS, *options)
    data, whole = path.read_bytes(), vqpipe.score(ref, path).to_dataframe()
    for fraction in (0.61, 0.77, 0.9):
        path.write_bytes(data[: int(len(data) * fraction) | 1])
        assert_keeps_a_true_prefix(ref, path, whole, "cut short")


def test_a_cut_matroska_file_in_a_pipe(ref, tmp_path):
    data = write(tmp_path / "a.mkv", LUMAS, *FFV1).read_bytes()
    done = command("score", "-r", ref, "-d", "-", "--shortest", input=data[: len(data) // 2], status=1)
    assert "standard input is cut short" in done.stderr


@pytest.mark.parametrize("number", [7, 20, 38, 39])
@pytest.mark.parametrize("where", ["length", "middle"])
def test_a_damaged_packet_stops_the_run(ref, encode, tmp_path, number, where):
    (sound, whole), path = encode, tmp_path / "a.mp4"
    data = bytearray(sound.read_bytes())
    with av.open(sound) as container:
        position, size = [(packet.pos, packet.size) for packet in container.demux()][number]
    begin = position + (size // 3 if where == "middle" else 0)
    data[begin : position + size] = (b"\xff" if where == "length" else b"\x00") * (position + size - begin)
    path.write_bytes(data)
    assert_keeps_a_true_prefix(ref, path, whole, "damaged")


def test_a_stream_that_starts_inside_an_open_gop_is_not_damaged(tmp_path):
    path = write(tmp_path / "a.mkv", LUMAS, *h264(20, "keyint=12:open-gop=1:bframes=3:b-adapt=0:scenecut=0"))
    ffmpeg("-i", path, "-c", "copy", "-bsf:v", "noise=drop=lt(n\\,9)", tmp_path / "b.mkv")
    result = vqpipe.score(path, tmp_path / "b.mkv", sync=True)
    assert (result.inputs["ref"]["offset"], result["psnr"].score) == (12, 100)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("gone.mp4", None, "does not exist"),
        ("empty.mp4", b"", "is empty"),
        ("notes.txt", b"Some words.\n" * 500, "not a video"),
        ("notes.mp4", b"Some words.\n" * 500, "not a video"),
        ("notes.png", b"Some words.\n", "not an image"),
        ("unfinished.mp4", b"\0\0\0\x14ftypisom\0\0\0\0isom\0\0\x10\0mdat" + bytes(99), "cut short"),
        ("header.y4m", b"YUV4MPEG2 W16 H16 F25:1\n", "no frames"),
        ("huge.y4m", b"YUV4MPEG2 W16386 H64 F25:1\nFRAME\n", "at most 16384"),
        ("huger.y4m", b"YUV4MPEG2 W900000 H900000 F25:1\nFRAME\n", "at most 16384"),
        ("plain.yuv", bytes(384), "--size"),
        ("odd_16x16.yuv", bytes(500), "no whole number of 16x16 yuv420p frames"),
        ("loud_16x16_yuv420p10le.yuv", b"\xff" * 768, "exceeds 10 bits"),
        ("deep_16x16.yuv", planar_bytes(np.full((1, 16, 16), 600), 10), "deeper than 8 bits"),
        ("really_16x16.yuv", b"YUV4MPEG2 W16 H16\n".ljust(384), "really a container"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_scored_is_refused(tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    done = called("score", "-r", name, "-d", name, "--log", "log.jsonl", cwd=tmp_path, status=2)
    assert name in done.stderr
    assert message in done.stderr
    assert {path.name for path in tmp_path.iterdir()} <= {name}, "a refused run leaves nothing behind"


def test_audio_only(tmp_path):
    ffmpeg("-f", "lavfi", "-i", "sine=d=0.1", tmp_path / "a.wav")
    with pytest.raises(vqpipe.VqpipeError, match="no video stream"):
        vqpipe.probe(tmp_path / "a.wav")


def test_the_network_is_never_opened(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a.ts"
        (tmp_path / "a.m3u8").write_text(f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{url}\n#EXT-X-ENDLIST\n")
        (tmp_path / "a.txt").write_text(f"ffconcat version 1.0\nfile '{url}'\n")
        for source in (url, tmp_path / "a.m3u8", tmp_path / "a.txt"):
            with pytest.raises(vqpipe.VqpipeError, match="only local files and pipes"):
                vqpipe.probe(source)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize(("name", "options"), [("a.y4m", ()), ("a.mkv", FFV1), ("a.ts", h264()), ("a.yuv", ())])
def test_standard_input_scores_as_the_file_does(ref, tmp_path, name, options):
    path = write(tmp_path / name, degraded([LUMAS])[0], *options)
    done = command("score", "-r", ref, "-d", "-", "--json", "--size", "192x128", input=path.read_bytes())
    assert strict_json(done.stdout)["scores"] == scores(vqpipe.score(ref, path, size="192x128"))


@pytest.mark.parametrize("threads", [1, 2])
def test_four_named_pipes_fed_by_one_writer_in_its_own_order(tmp_path, threads):
    views = moving(12, 320, 240)
    files = (*write_pair(tmp_path, "ref.y4m", views), *write_pair(tmp_path, "dist.y4m", degraded(views)))
    pipes = [tmp_path / f"pipe{n}" for n in range(4)]
    for pipe in pipes:
        os.mkfifo(pipe)

    def feed():
        opened = [(pipe.open("wb", buffering=0), file.open("rb")) for pipe, file in zip(pipes, files, strict=True)]
        opened.reverse()
        while sum(out.write(source.read(50_000)) for out, source in opened):
            pass
        for pair in opened:
            for file in pair:
                file.close()

    threading.Thread(target=feed, daemon=True).start()
    assert scores(vqpipe.score(pipes[:2], pipes[2:], threads=threads)) == scores(vqpipe.score(files[:2], files[2:]))


def test_a_bad_input_is_reported_while_a_pipe_still_waits_for_its_writer(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(vqpipe.VqpipeError, match="does not exist"):
        vqpipe.score(tmp_path / "pipe", tmp_path / "gone.mp4")
    assert "only once" in command("score", "-r", "-", "-d", "-", stdin=subprocess.DEVNULL, status=2).stderr


@pytest.mark.parametrize("flag", ["--log", "-o"])
@pytest.mark.parametrize(
    ("output", "message"), [("nowhere/a.csv", "does not exist"), ("link.csv", "one of the inputs"), (".", "folder")]
)
def test_a_bad_output_is_refused_before_decoding(ref, tmp_path, flag, output, message):
    os.mkfifo(tmp_path / "never_written")
    (tmp_path / "link.csv").symlink_to(ref)
    done = called("score", *input_flags(ref, "never_written"), flag, output, "--overwrite", cwd=tmp_path, status=2)
    assert message in done.stderr
    assert line_count(ref) > 40
