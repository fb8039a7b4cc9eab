"""MATLAB files. Variables of one length are the columns of one grid, as if they shared a sheet."""

from __future__ import annotations

import collections
import contextlib
import io
import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import matlab

from ..errors import VqpipeError, listed
from ..frames import Array
from .grid import Grid, cell, check_size
from .matlab_structure import check_structure
from .objects import columns_grid

_DEEPEST_STRUCT = 4


def matlab_grids(data: bytes, path: Path) -> list[Grid]:
    if data.startswith(b"MATLAB 7.3"):
        raise VqpipeError(f"{path} is a MATLAB 7.3 file, which is HDF5. Save it again with save(..., '-v7').")
    try:
        with warnings.catch_warnings(action="ignore"):
            variables = _variables(data, path)
    except VqpipeError:
        raise
    except Exception as error:  # damage shows in many ways
        raise VqpipeError(f"{path} cannot be read as a MATLAB file ({error}). Save it again, or as CSV.") from error
    grids: list[Grid] = []
    by_length: dict[int, dict[str, list[Any]]] = collections.defaultdict(dict)
    arrays = [found for name, value in variables.items() for found in _arrays(name, value, _DEEPEST_STRUCT)]
    check_size(path, sum(array.size for _, array in arrays))
    lengths = {array.size for _, array in arrays if array.ndim == 1}
    for name, array in arrays:
        if array.ndim == 2 and array.dtype == object:  # a cell array, which is laid out like a sheet
            rows = [(line, [cell(_scalar(value)) for value in row]) for line, row in enumerate(array, 1)]
            grids.append(Grid(rows, sheet=name))
        elif array.ndim == 2:
            if len(array) not in lengths and array.shape[1] in lengths:
                array = array.T
            by_length[len(array)] |= {f"{name}_{n}": column for n, column in enumerate(array.T.tolist(), 1)}
        elif array.ndim == 1:
            columns = by_length[array.size]
            columns[f"{name}_{len(columns) + 1}" if name in columns else name] = [*map(_scalar, array)]
    for _, columns in sorted(by_length.items(), reverse=True):
        grids.append(columns_grid(columns, str(path))._replace(sheet=next(iter(columns))))
    if not grids:
        raise VqpipeError(f"{path} holds no list of scores, only {listed(variables) or 'a header'}.")
    return [grids[0]._replace(sheet="")] if len(grids) == 1 else grids


def _variables(data: bytes, path: Path) -> dict[str, Any]:
    if matlab.matfile_version(io.BytesIO(data))[0] == 1:
        check_structure(data)
    with contextlib.suppress(TypeError):  # SciPy cannot list an object, which is reported below
        check_size(path, sum(math.prod(shape) for _, shape, _ in matlab.whosmat(io.BytesIO(data))))
    variables = matlab.loadmat(io.BytesIO(data))
    if any(isinstance(value, matlab.MatlabOpaque) for value in variables.values()):
        raise VqpipeError(
            f"{path} holds a MATLAB table or string array, which only MATLAB can read. "
            "Export it with writetable, or save names with cellstr."
        )
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _arrays(name: str, value: Any, depth: int) -> Iterator[tuple[str, Array]]:
    """The lists and matrices in a variable. A struct's go by the names of its fields."""
    if not isinstance(value, np.ndarray):
        return
    array = value.squeeze()
    if not array.dtype.names:
        if array.size > 1:
            yield name, array
        return
    for field in array.dtype.names if depth else ():
        yield from _arrays(field, array[field].item() if array.size == 1 else array[field], depth - 1)


def _scalar(value: Any) -> Any:
    """MATLAB wraps each item of a cell array in an array of its own."""
    while isinstance(value, np.ndarray):
        if value.size != 1:
            return "(an array)" if value.size else None
        value = value.item()
    return value
