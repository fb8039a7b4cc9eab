"""A run's rows in memory, at eight bytes a value."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..frames import Array
from .rows import COLUMN_TYPES, Row

if TYPE_CHECKING:
    import pandas as pd


class RowTable:
    def __init__(self, columns: Sequence[str]) -> None:
        self.columns = list(columns)
        self._values = array("d")

    def __len__(self) -> int:
        return len(self._values) // len(self.columns)

    def append(self, row: Row) -> None:
        # One step, so that an interrupt cannot leave half a row.
        self._values.fromlist([math.nan if (value := row[name]) is None else value for name in self.columns])

    def row(self, position: int) -> Row:
        """Exactly as it was appended."""
        values = self._values[position * len(self.columns) : (position + 1) * len(self.columns)]
        return {
            name: None if math.isnan(value) else COLUMN_TYPES.get(name, float)(value)
            for name, value in zip(self.columns, values, strict=True)
        }

    def column(self, name: str) -> Array:
        """A copy, with NaN for no value."""
        return np.frombuffer(self._values[self.columns.index(name) :: len(self.columns)])

    def to_dataframe(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame({name: self.column(name).astype(COLUMN_TYPES.get(name, float)) for name in self.columns})
