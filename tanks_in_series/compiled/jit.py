"""The two ways in which the engine's functions are compiled."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from tanks_in_series.compiled.cache import cached

# Reassociation would undo the care taken over cancellation, and the solvers must be able to see a NaN.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}, "_nrt": False}
_njit: Any = numba.njit  # its type stubs lack the options that leave out unused wrappers


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that only other compiled functions call."""
    return _njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)(function)


class entry:
    """Compile a function that Python calls, always with the same types. The result is cached on disk."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._compiled: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        def build(folder: Path | None) -> Any:
            dispatcher = _njit(cache=bool(folder), nogil=True, no_cfunc_wrapper=True, **OPTIONS)(self._function)
            dispatcher.compile(tuple(map(numba.typeof, arguments)))
            dispatcher.disable_compile()
            return dispatcher

        if self._compiled is None:
            installation = hashlib.sha256(bytes(Path(__file__))).hexdigest()[:6]
            self._compiled = cached(f"{self._function.__name__}_{installation}", "the solver", build)
        return self._compiled(*arguments)
