"""Stages whose free parameters `vqpipe fit` can fit, and the file that holds fitted values."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from .errors import VqpipeError, listed
from .files import load_document
from .stage import Stage, option

PARAMETERS_FORMAT = 1


class Parameter(NamedTuple):
    #: None if the paper gives no value.
    default: float | None
    low: float
    high: float


@dataclass
class Calibrated(Stage):
    """Its metric, named as the stage, is `predict` of the columns that it logs."""

    parameters: Path | None = option(None, "A file from `vqpipe fit`")

    #: Options that decide what the parameters mean. A parameter file sets them.
    form_options: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        if self.parameters is not None:
            for name in self.form_options:
                chosen, fitted = (getattr(self, name), self._fitted["options"].get(name, getattr(type(self), name)))
                if chosen not in (fitted, getattr(type(self), name)):
                    raise VqpipeError(
                        f"{self.parameters} was fitted with {self.name}.{name}={fitted}, not {chosen}. Drop that --set."
                    )
                setattr(self, name, fitted)

    def free_parameters(self) -> dict[str, Parameter]:
        raise NotImplementedError

    def predict(self, parameters: Mapping[str, float], columns: Mapping[str, Any]) -> Any:
        """The metric from its logged columns, which are numbers or arrays of them."""
        raise NotImplementedError

    def target_range(self) -> tuple[float, float] | None:
        """The viewers' scale, if `predict` is on it. Otherwise a fit maps it there."""
        return None

    @functools.cached_property
    def _fitted(self) -> dict[str, Any]:
        assert self.parameters is not None
        document = load_document(self.parameters, "parameter file", PARAMETERS_FORMAT)
        if document.get("metric") != self.name or not isinstance(document.get("parameters"), dict):
            raise VqpipeError(f"{self.parameters} holds no parameters of {self.name}. Make some with `vqpipe fit`.")
        return {"options": {}, **document}

    @functools.cached_property
    def values(self) -> dict[str, float]:
        """The parameters in force."""
        free = self.free_parameters()
        found = {name: parameter.default for name, parameter in free.items()}
        if self.parameters is not None:
            found = {name: self._fitted["parameters"].get(name) for name in free}
        values = {
            name: value for name, value in found.items() if isinstance(value, int | float) and math.isfinite(value)
        }
        if missing := [name for name in free if name not in values]:
            if self.parameters is not None:
                raise VqpipeError(f"{self.parameters} has no number for {listed(missing)}. Run `vqpipe fit` again.")
            raise VqpipeError(
                f"No parameters are published for this form of {self.name}. Fit them with `vqpipe fit`, "
                f"and give the file with --set {self.name}.parameters=FILE."
            )
        return values
