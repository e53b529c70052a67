"""Compiling with Numba, and keeping the result in the user's cache folder."""

import hashlib
import logging
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import event

import stripping

log = logging.getLogger("tanks_in_series")

# Reassociation would undo the care taken over cancellation, and the solvers must be able to see a NaN.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}, "_nrt": False}
_njit: Any = numba.njit  # its type stubs lack the options that leave out unused wrappers
_lock = threading.RLock()


@cache
def cache_folder() -> Path:
    """Where compiled code is kept.

    Numba notices a change only in a function's own file, so the folder is named after all the engine's source.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for package in (Path(__file__).parent, Path(stripping.__file__).parent):
        for path in sorted(package.glob("*.py")):
            digest.update(path.read_bytes())
    root = Path(os.environ.get("TANKS_IN_SERIES_CACHE") or platformdirs.user_cache_dir("tanks_in_series", False))
    folder = root / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        log.warning(
            f"Cannot write to the compile cache {root} ({error.strerror}), so every run compiles afresh. "
            "Set the environment variable TANKS_IN_SERIES_CACHE to a folder that you can write to."
        )
        return Path(tempfile.mkdtemp(prefix="tanks_in_series"))
    return folder


@contextmanager
def caching(what: str) -> Iterator[None]:
    """Send Numba's cache to our folder, and tell the user if `what` has to be compiled."""
    with _lock, event.install_listener("numba:compile", _Notice(what)):
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder())  # type: ignore[attr-defined]
        try:
            yield
        finally:
            numba.config.CACHE_DIR = before  # type: ignore[attr-defined]


class _Notice(event.Listener):
    def __init__(self, what: str) -> None:
        self.what = what

    def on_start(self, _: event.Event) -> None:
        announce(self.what)

    def on_end(self, _: event.Event) -> None:
        pass


@cache
def announce(what: str) -> None:
    """Say, once, that `what` is being compiled."""
    log.warning(f"Compiling {what}. This takes up to half a minute, and is done only once.")


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that only other compiled functions call."""
    return _njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)(function)


class entry:
    """Compile a function that Python calls, always with the same types. The result is cached on disk."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._compiled: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        if self._compiled is None:
            with caching("the solver"):
                dispatcher = _njit(cache=True, nogil=True, no_cfunc_wrapper=True, **OPTIONS)(self._function)
                dispatcher.compile(tuple(map(numba.typeof, arguments)))
                dispatcher.disable_compile()
                self._compiled = dispatcher
        return self._compiled(*arguments)
