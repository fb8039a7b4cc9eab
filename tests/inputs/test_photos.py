"""Stills and sequences, as cameras, scanners and libraries write them."""

import io
import struct
import zlib

import cv2
import numpy as np
import pillow_heif
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image, ImageOps

import vqpipe
from support.photos import (
    DISPARITY,
    MULTI_ANGLE,
    PANORAMA,
    THUMBNAIL,
    heic,
    jpeg,
    jps,
    mpo,
    put_stereo_group,
    with_segment,
)
from support.pictures import luma_of, moving
from support.running import account, lumas_read
from support.videos import ffmpeg, real_file

LEFT, RIGHT = (view[0] for view in moving(1))
RGB = np.random.default_rng(0).integers(0, 256, (48, 80, 3), np.uint8)
DEEP = np.random.default_rng(0).integers(0, 65536, (48, 80, 3), np.uint16)


def views_of(path, **settings):
    return lumas_read(path, **settings)[:, 0]


def as_decoded(*pictures):
    return [np.asarray(Image.open(io.BytesIO(jpeg(picture)))) for picture in pictures]


def saved(path, data):
    path.write_bytes(data)
    return path


def exif(orientation):
    tags = Image.Exif()
    tags[274] = orientation
    return tags


@pytest.mark.parametrize("size", [(256, 128), (150, 101)])
def test_tiles_are_put_together(tmp_path, size):
    luma = moving(1, *size)[0][0]
    path = heic(tmp_path / "a.heic", luma, tile_size=64)
    assert_array_equal(views_of(path), [luma])
    assert "tiles is put together" in account(path)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("tile_size", [0, 64])
def test_a_heic_is_cropped_and_turned_as_libheif_does_it(tmp_path, orientation, tile_size):
    path = heic(tmp_path / "a.heic", moving(1, 91, 37)[0][0], exif=exif(orientation).tobytes(), tile_size=tile_size)
    assert_array_equal(views_of(path), [np.asarray(pillow_heif.open_heif(path))[..., 0]])


def test_a_spatial_photo_has_its_eyes_in_the_order_of_its_group(tmp_path):
    path = put_stereo_group(heic(tmp_path / "a.heic", RIGHT, LEFT), 2, 1)
    assert_array_equal(views_of(path), [LEFT, RIGHT])
    assert_array_equal(views_of(path, layout="mono"), [RIGHT])  # which is the primary image
    assert_array_equal(views_of(path, ref_stream=1), [LEFT])


def test_other_images_in_a_heic_are_not_eyes(tmp_path):
    path = heic(tmp_path / "a.heic", RIGHT, LEFT, primary_index=1, thumbnails=[32])
    assert_array_equal(views_of(path), [LEFT])
    assert "note: image 0 is left out. --ref-stream 0 reads it." in account(path)
    path = heic(tmp_path / "b.heic", np.dstack([LEFT] * 3 + [RIGHT]))
    assert_array_equal(views_of(path), [LEFT])
    assert "note: the alpha channel" in account(path)


def test_apples_spatial_photo():
    path = real_file("spatial_photo.heic")
    shown = [ffmpeg("-i", path, "-filter_complex", f"[0:g:{n}]null", "-f", "rawvideo", "-")[: 2560**2] for n in (0, 1)]
    assert [view.tobytes() for view in views_of(path)] == shown


def test_an_avif_photo(tmp_path):
    Image.fromarray(LEFT).convert("RGB").save(tmp_path / "a.avif", speed=10)
    shown = ffmpeg("-i", tmp_path / "a.avif", "-f", "rawvideo", "-")[: LEFT.size]
    assert views_of(tmp_path / "a.avif").tobytes() == shown


def test_an_mpos_viewpoints_say_which_eye_is_which(tmp_path):
    left, right, preview = jpeg(LEFT), jpeg(RIGHT), jpeg(LEFT[:16, :24])
    forms = [
        [(left, DISPARITY, 1), (right, DISPARITY, 2)],
        [(right, DISPARITY, 2), (left, DISPARITY, 1)],
        [(right, DISPARITY, 2), (preview, THUMBNAIL, 0), (left, DISPARITY, 1)],
        [(left, DISPARITY, 3), (right, DISPARITY, 2), (left, DISPARITY, 1)],
    ]
    for number, members in enumerate(forms):
        assert_array_equal(views_of(saved(tmp_path / f"{number}.mpo", mpo(*members))), as_decoded(LEFT, RIGHT))
    assert "note: image 0 (96x64) is left out" in account(tmp_path / "3.mpo")
    assert_array_equal(lumas_read(tmp_path)[0], as_decoded(LEFT) * 4)  # each of a sequence has its own order


@pytest.mark.parametrize(("kind", "named"), [(PANORAMA, "panorama"), (MULTI_ANGLE, "angle"), (0, "gain or depth map")])
def test_other_pictures_in_an_mpo_are_not_eyes(tmp_path, kind, named):
    second = with_segment(
        jpeg(RIGHT), 0xE1, b"http://ns.adobe.com/xap/1.0/\0<x HDRGainMapVersion/>" if not kind else b""
    )
    path = saved(tmp_path / "a.mpo", mpo((jpeg(LEFT), kind, 1), (second, kind, 2)))
    assert_array_equal(views_of(path), as_decoded(LEFT))
    assert named in vqpipe.probe(path)["notes"][0]


@pytest.mark.parametrize(
    ("name", "descriptor", "packed"),
    [
        ("a.jps", 0x00201, np.hstack([RIGHT, LEFT])),
        ("a.jps", 0x40201, np.hstack([LEFT, RIGHT])),
        ("a.jps", 0x00301, np.vstack([RIGHT, LEFT])),
        ("a.jpg", 0x40301, np.vstack([LEFT, RIGHT])),
    ],
)
def test_a_jps_descriptor_says_how_the_views_lie(tmp_path, name, descriptor, packed):
    assert_array_equal(views_of(saved(tmp_path / name, jps(jpeg(packed), descriptor))), as_decoded(LEFT, RIGHT))
    turned = saved(tmp_path / name, jps(jpeg(packed, exif=exif(6)), descriptor))
    assert_array_equal(views_of(turned), np.rot90(as_decoded(LEFT, RIGHT), -1, axes=(1, 2)))


@pytest.mark.parametrize(("subsampling", "columns"), [("4:2:0", {0, 79}), ("4:4:4", set())])
def test_the_order_of_packed_views_bears_only_on_the_columns_at_the_seam(tmp_path, subsampling, columns):
    """A JPEG decoder interpolates subsampled chroma across the seam, so the two files do show other pictures."""
    views = [RGB, np.full_like(RGB, 90)]
    left_first, right_first = (
        views_of(saved(tmp_path / "a.jps", jps(jpeg(np.hstack(order), subsampling=subsampling), descriptor)))
        for order, descriptor in ((views, 0x40201), (views[::-1], 0x201))
    )
    differing = set(np.nonzero(left_first != right_first)[2])
    assert differing <= columns
    assert bool(differing) == bool(columns)


def test_photos_without_two_whole_views(tmp_path):
    assert vqpipe.probe(saved(tmp_path / "a.jps", jps(jpeg(LEFT), 0)))["views"] == 1
    unequal = mpo((jpeg(LEFT), DISPARITY, 1), (jpeg(RIGHT[:32]), DISPARITY, 2))
    for data, words in (
        (jps(jpeg(LEFT), 0x401), "anaglyph"),
        (jps(jpeg(LEFT), 0x101), "lines"),
        (unequal, "two sizes"),
    ):
        with pytest.raises(vqpipe.VqpipeError, match=words):
            vqpipe.probe(saved(tmp_path / "a.jps", data))


def test_a_pngs_stereo_chunk_and_its_padding(tmp_path):
    Image.fromarray(np.hstack([RIGHT[:, :91], np.zeros((64, 5), np.uint8), LEFT[:, :91]])).save(tmp_path / "a.png")
    data, chunk = (tmp_path / "a.png").read_bytes(), b"sTER\0"
    saved(tmp_path / "a.png", data[:33] + (1).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4) + data[33:])
    assert_array_equal(views_of(tmp_path / "a.png"), [LEFT[:, :91], RIGHT[:, :91]])


TIFF_WRITERS = {
    "pillow": lambda path, samples: Image.fromarray(samples).save(path, dpi=(300, 300), compression="tiff_lzw"),
    "opencv": lambda path, samples: cv2.imwrite(str(path), samples[..., ::-1] if samples.ndim == 3 else samples),
    "tifffile": tifffile.imwrite,
    "tiled": lambda path, samples: tifffile.imwrite(path, samples, tile=(32, 32), compression="zlib"),
    "big": lambda path, samples: tifffile.imwrite(path, samples, bigtiff=True),
    "big-endian": lambda path, samples: tifffile.imwrite(path, samples, byteorder=">"),
    "planar": lambda path, samples: tifffile.imwrite(
        path,
        np.moveaxis(samples, 2, 0) if samples.ndim == 3 else samples,
        planarconfig="separate" * (samples.ndim == 3) or None,
        photometric="rgb" if samples.ndim == 3 else None,
    ),
}


@pytest.mark.parametrize("writer", TIFF_WRITERS)
def test_every_librarys_tiff(tmp_path, writer):
    for samples in (RGB, RGB[..., 0], DEEP[..., 0], *([DEEP] if writer != "pillow" else [])):
        TIFF_WRITERS[writer](tmp_path / "a.tif", samples)
        assert_array_equal(views_of(tmp_path / "a.tif"), [luma_of(samples) if samples.ndim == 3 else samples])


@pytest.mark.parametrize("orientation", [3, 6, 7])
def test_a_tiff_is_turned_upright_however_it_is_decoded(tmp_path, orientation):
    upright = Image.fromarray(luma_of(DEEP))
    upright.getexif()[274] = orientation
    wanted, tag = np.asarray(ImageOps.exif_transpose(upright)), [(274, "H", 1, orientation)]
    for samples, tile in ((DEEP, None), (DEEP, (16, 16)), (luma_of(DEEP), (16, 16))):
        tifffile.imwrite(tmp_path / "a.tif", samples, tile=tile, extratags=tag)
        assert_array_equal(views_of(tmp_path / "a.tif"), [wanted])


def test_tiff_as_the_codec_of_a_video(tmp_path):
    Image.fromarray(RGB).save(tmp_path / "a.png")
    ffmpeg("-i", tmp_path / "a.png", "-c:v", "tiff", tmp_path / "a.mov")
    assert_array_equal(views_of(tmp_path / "a.mov"), [luma_of(RGB)])


def test_a_tiffs_pages(tmp_path):
    with tifffile.TiffWriter(tmp_path / "scan.tif") as scan:
        scan.write(LEFT[::4, ::4], subfiletype=1)
        scan.write(LEFT)
    assert_array_equal(views_of(tmp_path / "scan.tif"), [LEFT])
    Image.fromarray(LEFT).save(tmp_path / "book.tif", save_all=True, append_images=[Image.fromarray(RIGHT)])
    assert_array_equal(views_of(tmp_path / "book.tif", ref_stream=1), [RIGHT])
    with pytest.raises(vqpipe.VqpipeError, match=r"several pages. Choose one with --ref-stream"):
        vqpipe.probe(tmp_path / "book.tif")


@pytest.mark.parametrize("suffix", ["png", "tif", "pgm", "bmp", "jpg", "jp2", "tga", "sgi"])
def test_every_still_is_full_range(tmp_path, suffix):
    Image.fromarray(LEFT).save(tmp_path / f"a.{suffix}")
    assert [vqpipe.probe(path)["files"][0]["range"] for path in (tmp_path / f"a.{suffix}", tmp_path)] == ["full"] * 2


@pytest.mark.parametrize(
    ("suffix", "pix_fmt"), [("dpx", "gbrp10le"), ("dpx", "rgb48le"), ("tga", "bgr24"), ("jp2", "rgb24")]
)
def test_sequences_of_masters(tmp_path, suffix, pix_fmt):
    source = ("-f", "lavfi", "-i", "testsrc=s=64x48:d=0.12", "-pix_fmt", pix_fmt)
    (tmp_path / "frames").mkdir()
    ffmpeg(*source, tmp_path / f"frames/m%04d.{suffix}")
    ffmpeg("-i", tmp_path / f"frames/m%04d.{suffix}", "-c:v", "rawvideo", tmp_path / "same.nut")
    for sequence in (tmp_path / "frames", tmp_path / f"frames/m%04d.{suffix}"):
        assert_array_equal(lumas_read(sequence), lumas_read(tmp_path / "same.nut"))


def test_floating_point_stills_are_refused_as_that(tmp_path):
    (tmp_path / "frames").mkdir()
    ffmpeg("-f", "lavfi", "-i", "testsrc=s=64x48:d=0.08", tmp_path / "frames/%d.exr")
    tifffile.imwrite(tmp_path / "grey.tif", LEFT.astype(np.float32))
    tifffile.imwrite(tmp_path / "colour.tif", RGB.astype(np.float32), photometric="rgb")
    for name in ("frames", "frames/1.exr", "frames/%d.exr", "grey.tif", "colour.tif"):
        with pytest.raises(vqpipe.VqpipeError, match="floating-point"):
            vqpipe.probe(tmp_path / name)


def test_too_large_an_image_is_told_the_true_limit(tmp_path):
    header = b"BM" + struct.pack("<IIIIiiHH", 0, 0, 54, 40, 14000, 14000, 1, 24) + bytes(24)
    with pytest.raises(vqpipe.VqpipeError, match="at most 178,956,970 pixels"):
        vqpipe.probe(saved(tmp_path / "a.bmp", header))


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "bmp", "heic", "webp"])
def test_a_cut_image_is_refused(tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    heic(path, RGB) if suffix == "heic" else Image.fromarray(RGB).save(path)
    with pytest.raises(vqpipe.VqpipeError, match=r"damaged|cut short"):
        vqpipe.probe(saved(path, path.read_bytes()[: path.stat().st_size * 3 // 4]))
