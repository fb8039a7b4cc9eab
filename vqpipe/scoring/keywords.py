"""Gives the library's functions their keywords from the table of input options, and checks what they are passed."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any, ParamSpec, TypeVar

from ..errors import ArgumentError, suggestion
from ..media.options import DEFAULTS, SIDES, InputOptions, Scope, options_in, standard_spelling, with_eyes_joined

P = ParamSpec("P")
S = TypeVar("S")
T = TypeVar("T")


def with_fields_of(settings: Callable[P, S]) -> Callable[[Callable[[S], T]], Callable[P, T]]:
    """Turns a function of a settings object into a function of that object's fields."""

    def decorate(function: Callable[[S], T]) -> Callable[P, T]:
        signature = inspect.signature(settings).replace(return_annotation=function.__annotations__["return"])
        return _checked(function, signature, lambda **given: function(settings(**given)))  # type: ignore[call-arg]

    return decorate


def with_input_options(scope: Scope) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Shows a function's `**options` as the input options of `scope`, and accepts no others."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        signature, hints = inspect.signature(function), InputOptions.__annotations__
        own = [parameter for parameter in signature.parameters.values() if parameter.kind != parameter.VAR_KEYWORD]
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=DEFAULTS[name], annotation=hints[name])
            for name in options_in(scope)
        ]
        return _checked(function, signature.replace(parameters=own + added), function)

    return decorate


def _checked(function: Callable[..., T], signature: inspect.Signature, call: Callable[..., T]) -> Callable[..., T]:
    @functools.wraps(function)
    def checked(*args: Any, **keywords: Any) -> T:
        keywords = standard_spelling(keywords)
        rights = {key: keywords.pop(key) for side in SIDES if (key := f"{side}_right") in keywords}
        check_keywords(function.__name__, keywords, signature.parameters)
        try:
            given = signature.bind(*args, **keywords).arguments
        except TypeError as error:
            raise ArgumentError(f"vqpipe.{function.__name__} cannot be called like this: {error}.") from None
        return call(**with_eyes_joined(given | rights))

    vars(checked)["__signature__"] = signature
    return checked


def check_keywords(function: str, given: Mapping[str, Any], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            raise ArgumentError(f"vqpipe.{function} has no keyword '{name}'.{suggestion(name, known)}")
