"""The ways in which the engine's functions are compiled."""

from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any

import numba

from tanks_in_series.native.cache import cached, write_whole
from tanks_in_series.native.deferred import pipeline_options

# Reassociation would undo the care taken over cancellation, and the solvers must be able to see a NaN.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}, "_nrt": False}
_njit: Any = numba.njit  # its type stubs lack the options that leave out unused wrappers
_PARTS = ("conditions", "balances", "linear", "rosenbrock", "continuation")  # modules, in the order of first use
_DEFERRED = pipeline_options()


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that only other compiled functions call."""
    return _njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_DEFERRED, **OPTIONS)(function)


def _from_copy(function: Any, folder: Path) -> FunctionType:
    """The function as if it came from a copy of its file in `folder`.

    Numba ties its cache to a file's path and date, so every reinstallation would otherwise compile again.
    """
    copy = folder / "source.py"
    if not copy.is_file():
        write_whole(copy, Path(function.__code__.co_filename).read_bytes())
    return FunctionType(function.__code__.replace(co_filename=str(copy)), function.__globals__)


def described(function: Any) -> str:
    """What a user is told is being compiled, which shows how far that has come."""
    return f"the solver, part {_PARTS.index(function.__module__.rpartition('.')[2]) + 1} of {len(_PARTS)}"


def callback(function: Any, name: str, what: str, signature: Any, **names: Any) -> Any:
    """Compile a function that compiled code calls by its `address`. `names` are added to its globals."""

    def build(folder: Path | None) -> Any:
        copy = FunctionType(
            (_from_copy(function, folder) if folder else function).__code__, function.__globals__ | names
        )
        copy.__qualname__ = name  # so that no two share a symbol in cached code
        return numba.cfunc(signature, cache=bool(folder), **OPTIONS)(copy)

    return cached(name, what, build)


class entry:
    """Compile a function that Python calls, always with the same types. The result is cached on disk."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._compiled: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        def build(folder: Path | None) -> Any:
            function = _from_copy(self._function, folder) if folder else self._function
            dispatcher = _njit(cache=bool(folder), nogil=True, no_cfunc_wrapper=True, **OPTIONS)(function)
            dispatcher.compile(tuple(map(numba.typeof, arguments)))
            dispatcher.disable_compile()
            return dispatcher

        if self._compiled is None:
            self._compiled = cached(self._function.__name__, described(self._function), build)
        return self._compiled(*arguments)
