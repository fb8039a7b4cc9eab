"""`@fast_form_of`: a function that calls kernels, tied to the plain form that says what it computes.

Compiling leans on private parts of Numba, which a new release or an untried processor may break.
So new machine code must first agree with the plain form, and the plain form takes over if it does not.
"""

from __future__ import annotations

import functools
import threading
import weakref
from collections.abc import Callable, Iterator
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

from ..frames import Array
from ..remarks import Remarks
from .kernel import CannotCompile, NotCompiled, on_trial

P = ParamSpec("P")
R = TypeVar("R")

#: Several steps of any kernel in each direction, with some rows and columns left over.
_NOISE_SHAPE = (45, 109)
_checking = threading.RLock()
_listeners: weakref.WeakValueDictionary[int, Remarks] = weakref.WeakValueDictionary()


class FastForm(Generic[P, R]):
    def __init__(
        self, fast: Callable[P, R], plain: Callable[P, R], tolerance: float, shape: tuple[int, int], signed: bool
    ) -> None:
        functools.update_wrapper(self, fast)
        self.fast, self.plain = fast, plain
        self._tolerance, self._shape, self._signed = tolerance, shape, signed
        #: Why the plain form is in use, if it is.
        self.failure: str | None = None

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        if self.failure is None:
            try:
                return self._compiled_call(*args, **kwargs)
            except CannotCompile as error:
                self.failure = str(error)
        _warn(self.failure)
        return self.plain(*args, **kwargs)

    def _compiled_call(self, *args: P.args, **kwargs: P.kwargs) -> R:
        try:
            return self.fast(*args, **kwargs)
        except NotCompiled:
            # A first frame is often black, and would prove little.
            self._compile_and_check(self._noise_like(args, kwargs.get("peak", 255)), kwargs)
        try:
            return self.fast(*args, **kwargs)
        except NotCompiled:  # Arrays of this size reach a kernel that the noise did not.
            self._compile_and_check(args, kwargs)
        return self.fast(*args, **kwargs)

    def _noise_like(self, args: tuple[Any, ...], peak: Any) -> list[Any]:
        """Seeded noise in place of each array, of the same type. A 1-D array has a value for each row."""
        rng = np.random.default_rng(0)

        def noise(like: Array) -> Array:
            highest = min(peak, np.iinfo(like.dtype).max) if like.dtype.kind in "iu" else peak
            return rng.uniform(-highest if self._signed else 0, highest, self._shape[: like.ndim]).astype(like.dtype)

        return [noise(arg) if isinstance(arg, np.ndarray) else arg for arg in args]

    def _compile_and_check(self, args: Any, kwargs: Any) -> None:
        with _checking:
            if self.failure:  # Another thread has just tried.
                raise CannotCompile(self.failure)
            trial: dict[Any, Any] = {}
            token = on_trial.set(trial)
            try:
                found = self.fast(*args, **kwargs)
                if trial and not _agree(found, self.plain(*args, **kwargs), self._tolerance):
                    raise CannotCompile(f"the compiled {self.fast.__name__} disagrees with its plain form")
            except CannotCompile as error:
                self.failure = str(error)
                raise
            finally:
                on_trial.reset(token)
            for (kernel, kinds), compiled in trial.items():
                kernel.accept(kinds, compiled)


def fast_form_of(
    plain: Callable[P, R], *, tolerance: float = 0, shape: tuple[int, int] = _NOISE_SHAPE, signed: bool = False
) -> Callable[[Callable[P, R]], FastForm[P, R]]:
    """Both functions take planes by position and options by keyword, and return numbers, arrays or lists of them.

    They are compared on planes of this `shape`, with noise from 0 to the option `peak`, or to 255 if there is none.
    With `signed`, it runs from minus that. `tolerance` is a fraction of the largest value in each result.
    """
    return lambda fast: FastForm(fast, plain, tolerance, shape, signed)


def report_fallbacks_to(remarks: Remarks) -> None:
    """For as long as these remarks exist, they get a warning whenever a plain form stands in."""
    with _checking:
        _listeners[id(remarks)] = remarks


def _warn(reason: str) -> None:
    with _checking:
        for remarks in list(_listeners.values()):
            remarks.warn(
                f"A fast kernel cannot be used here ({reason}), so its plain NumPy form is. The scores differ only "
                "in their last digits, but come much more slowly. Another version of numba may mend it."
            )


def _agree(found: Any, expected: Any, tolerance: float) -> bool:
    ours, theirs = list(_arrays(found)), list(_arrays(expected))
    return [a.shape for a in ours] == [b.shape for b in theirs] and all(
        np.allclose(a, b, rtol=0, atol=tolerance * np.abs(b).max(initial=0)) for a, b in zip(ours, theirs, strict=True)
    )


def _arrays(result: Any) -> Iterator[Array]:
    if isinstance(result, tuple | list):
        for item in result:
            yield from _arrays(item)
    elif result is not None:
        yield np.asarray(result, np.float64)
