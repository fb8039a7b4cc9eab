"""Stereo scenes with known faults, made from scikit-image's photograph."""

import functools

import cv2
from skimage.data import stereo_motorcycle

import vqpipe

SIZE = (420, 280)
#: The photograph's disparity at which the views converge.
CONVERGED = 35


def view(eye, x=150, y=110, down=0.0, rotation=0.0, scale=0.0):
    """RGB. The last three move what it shows, about its centre: in pixels, degrees clockwise and %."""
    centre = (x - eye * CONVERGED + (SIZE[0] - 1) / 2, y + (SIZE[1] - 1) / 2)
    matrix = cv2.getRotationMatrix2D(centre, -rotation, 1 + scale / 100)
    matrix[:, 2] += (eye * CONVERGED - x, down - y)
    return cv2.warpAffine(photograph()[eye], matrix, SIZE, flags=cv2.INTER_LANCZOS4)


@functools.cache
def photograph():
    return stereo_motorcycle()


def scene_of(left, right, **keywords):
    [scene] = vqpipe.diagnose(left, right, **keywords)["scenes"]
    return scene


@functools.cache
def untouched():
    return scene_of(view(0), view(1))
