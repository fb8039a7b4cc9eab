"""Pictures from Python, as notebooks hold them."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from skimage.metrics import peak_signal_noise_ratio

import vqpipe
from support.pictures import degraded, luma_of, moving
from support.running import lumas_read, scores

VIEWS = moving(5)
RGB = np.dstack(VIEWS[0][:3])


@pytest.mark.parametrize(("dtype", "peak"), [(np.float32, 1), (np.float64, 1), (np.float32, 255), (np.float64, 100)])
def test_floats_that_were_8_bit_score_as_they_did(dtype, peak):
    ref, dist = VIEWS, degraded(VIEWS)
    as_floats = [tuple((view / 255 * peak).astype(dtype) for view in side) for side in (ref, dist)]
    assert scores(vqpipe.score(*as_floats, peak=peak)) == scores(vqpipe.score(ref, dist))


def test_floats_between_the_code_values_are_not_rounded_to_8_bits():
    ref = VIEWS[0][0] / 255
    dist = np.clip(ref + np.random.default_rng(0).normal(0, 0.002, ref.shape), 0, 1)
    wanted = pytest.approx(peak_signal_noise_ratio(ref, dist, data_range=1), abs=0.001)
    for reference in (ref, VIEWS[0][0], iter([ref])):
        assert vqpipe.score(reference, dist, peak=1.0, metrics="psnr")["psnr"].score == wanted


@pytest.mark.parametrize("mode", ["RGB", "RGBA", "L", "LA", "P", "1", "CMYK", "I;16"])
def test_a_pillow_image_scores_as_its_file_does(tmp_path, mode):
    image = (
        Image.fromarray(VIEWS[0][0].astype(np.uint16) * 200) if mode == "I;16" else Image.fromarray(RGB).convert(mode)
    )
    image.save(tmp_path / "a.tif")
    assert_array_equal(lumas_read(image), lumas_read(tmp_path / "a.tif"))
    assert vqpipe.probe(image)["files"][0]["range"] == "full"


def test_pillow_images_as_eyes_and_as_frames():
    images = [[Image.fromarray(luma) for luma in view] for view in VIEWS]
    assert_array_equal(lumas_read(tuple(images)), VIEWS)
    assert_array_equal(lumas_read((images[0][0], images[1][0]))[:, 0], [VIEWS[0][0], VIEWS[1][0]])


def test_one_channel_is_grey():
    assert_array_equal(lumas_read(VIEWS[0][0][..., None]), [VIEWS[0][:1]])
    assert_array_equal(lumas_read(VIEWS[0][..., None]), [VIEWS[0]])


def test_channels_first():
    planes = RGB.transpose(2, 0, 1)
    assert_array_equal(lumas_read(planes), [planes])
    assert "three grey frames" in vqpipe.probe(planes)["notes"][0]
    assert_array_equal(lumas_read(planes[None]), [[luma_of(RGB)]])


def test_anything_that_gives_an_array():
    class Tensor:
        def __array__(self, dtype=None, copy=None):
            return VIEWS[0]

    assert_array_equal(lumas_read(Tensor()), VIEWS[:1])


@pytest.mark.parametrize(
    ("given", "settings", "message"),
    [
        (np.zeros((16, 16)), {}, "Give peak"),
        (np.full((16, 16), 1.5), {"peak": 1}, "not from 0 to its peak of 1"),
        (np.full((16, 16), -0.1), {"peak": 1}, "not from 0 to its peak"),
        (np.full((16, 16), np.nan), {"peak": 1}, "nan"),
        (np.zeros((16, 16), bool), {}, "holds bool"),
        (np.zeros((16, 16), complex), {}, "holds complex"),
        (np.zeros((2, 16, 16, 2), np.uint8), {}, "not an array of shape"),
        (np.array(3), {}, "not an array of shape"),
        ([[0] * 16] * 16, {}, "is list"),
        (["a.png", "b.png", "c.png"], {}, "folder or a %04d pattern"),
        (b"a.mp4", {}, "of type bytes"),
        ({"left": RGB}, {}, "of type dict"),
        ((RGB, None), {}, "of type NoneType"),
    ],
)
def test_the_wrong_kind_of_input(given, settings, message):
    with pytest.raises(vqpipe.VqpipeError, match=message):
        vqpipe.score(given, given, **settings)
