"""A user's disparity maps: one .npy or .pfm map, a .npy stack, or a folder with a map per frame."""

from __future__ import annotations

from pathlib import Path

import cv2
import numpy as np

from vqpipe.errors import VqpipeError, reason
from vqpipe.frames import Array, Frame
from vqpipe.names import natural_key

_SUFFIXES = (".npy", ".pfm")


class SuppliedMaps:
    """Maps are read as they are needed. A single one serves every frame."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._maps: Array | list[Path]
        if path.is_dir():
            files = [file for file in path.iterdir() if file.suffix.lower() in _SUFFIXES]
            self._maps = sorted(files, key=lambda file: natural_key(file.name))
        else:
            self._maps = _load(path)

    def at(self, frame: Frame) -> Array:
        found = self._maps
        if isinstance(found, list) or found.ndim == 3:
            if frame.ref_index >= len(found):
                raise VqpipeError(f"{self._path} has no disparity map for frame {frame.ref_index}. Give one per frame.")
            item = found[frame.ref_index]
            found = _load(item) if isinstance(item, Path) else item
        disparity, shape = np.array(found, np.float32), frame.ref[0].luma.shape
        if disparity.shape != shape:
            raise VqpipeError(f"The maps in {self._path} have the shape {disparity.shape}, and the views {shape}.")
        return np.where(np.isfinite(disparity), disparity, np.float32(np.nan))


def _load(path: Path) -> Array:
    if path.suffix.lower() not in _SUFFIXES or not path.is_file():
        raise VqpipeError(f"{path} is not a .npy or .pfm disparity map, or a folder of them. Check the path.")
    try:
        maps = np.load(path, mmap_mode="r") if path.suffix.lower() == ".npy" else cv2.imread(str(path), -1)
    except (OSError, ValueError, EOFError) as error:
        raise VqpipeError(f"Cannot read the disparity map {path}: {reason(error)}.") from error
    if not isinstance(maps, np.ndarray):
        raise VqpipeError(f"Cannot read the disparity map {path}: it is damaged.")
    return maps
