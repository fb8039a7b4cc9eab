"""A film of four scenes, two of which have a planted fault for `diagnose` to find."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import av
import numpy as np

from ..frames import Array
from .clips import pan, write_video

PLANTED = "The second scene has its eyes swapped, and the fourth its right eye 3 px too low."

_SIZE, _FRAMES = (480, 272), 20
#: The photograph has more depth than a film should, so the right camera is put at this share of its distance.
_BASELINE = 0.25


def write_faulty_film(path: Path) -> None:
    """Side by side. The scenes are different parts of the photograph, and its mirror image."""
    left, right = _comfortable_pair()
    scenes = [
        (left, right, (0.2, 0.2)),
        (right, np.roll(left, 6, axis=1), (0.8, 0.8)),
        (right[:, ::-1], left[:, ::-1], (0.3, 0.3)),
        (left, np.roll(right, 3, axis=0), (0.2, 0.4)),
    ]
    frames = (
        _side_by_side(views)
        for *eyes, centre in scenes
        for views in zip(*(pan(eye, _SIZE, _FRAMES, centre=centre) for eye in eyes), strict=True)
    )
    write_video(path, frames, "libx264", qp="26", preset="veryfast")


def _side_by_side(views: Iterable[av.VideoFrame]) -> av.VideoFrame:
    rgb: Array = np.hstack([view.to_ndarray(format="rgb24") for view in views])
    return av.VideoFrame.from_ndarray(rgb, "rgb24").reformat(format="yuv420p")


def _comfortable_pair() -> tuple[Array, Array]:
    """The left view, and a right one that is rendered from it by its true disparity, converged on the motorcycle."""
    from scipy.ndimage import distance_transform_edt
    from skimage.data import stereo_motorcycle

    left, _, disparity = stereo_motorcycle()
    nearest_known = distance_transform_edt(~np.isfinite(disparity), return_distances=False, return_indices=True)
    disparity = disparity[tuple(nearest_known)]
    rows, columns = np.indices(disparity.shape)
    width = disparity.shape[1]
    targets = np.rint(columns - _BASELINE * (disparity - np.percentile(disparity, 65))).astype(int).clip(0, width - 1)
    # Where two pixels land on one, the nearer comes from further right. Gaps repeat the background on their right.
    sources = np.full(disparity.shape, -1)
    np.maximum.at(sources, (rows, targets), columns)
    sources = np.minimum.accumulate(np.where(sources < 0, width - 1, sources)[:, ::-1], axis=1)[:, ::-1]
    return left, left[rows, sources]
