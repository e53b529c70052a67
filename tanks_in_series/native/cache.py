"""Keeping compiled code in the user's cache folder. Whatever goes wrong there costs a compilation and nothing more."""

import hashlib
import logging
import os
import shutil
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

import filelock
import numba
import platformdirs
from numba.core import event

import stripping
from tanks_in_series.native.deferred import light_optimisation

log = logging.getLogger("tanks_in_series")
Built = TypeVar("Built")

_SEAL = "checksum"
_MEND = "Free some space, or set the environment variable TANKS_IN_SERIES_CACHE to a folder that you can write to."
_UNUSED = 30 * 86400  # s, after which the cache of another version is cleared
_lock = threading.RLock()
_said: set[str] = set()


@cache
def cache_folder() -> Path:
    """Numba notices a change only in a function's own file, so the folder is named after all the engine's source."""
    digest = hashlib.sha256(numba.__version__.encode())
    for package in (Path(__file__).parents[1], Path(stripping.__file__).parent):
        for path in sorted(package.rglob("*.py")):
            if path.parent != package / "model":  # a model's kernels are named after their own source
                digest.update(path.read_bytes())
    root = os.environ.get("TANKS_IN_SERIES_CACHE") or platformdirs.user_cache_dir("tanks_in_series", False)
    folder = Path(root).absolute() / digest.hexdigest()[:10]
    with suppress(OSError):
        _clear_unused(folder)
    return folder


def _clear_unused(own: Path) -> None:
    """Mark this cache as used. When it is new, remove those of other versions that have long lain unused."""
    if own.is_dir():
        return os.utime(own)
    for other in own.parent.glob("[0-9a-f]" * len(own.name)):
        if any(other.glob(f"*/{_SEAL}")) and time.time() - other.stat().st_mtime > _UNUSED:
            shutil.rmtree(other, ignore_errors=True)
    return None


@cache
def _say_once(sentence: str) -> None:
    log.warning(sentence)


def announce(what: str) -> None:
    """Say that `what` is being compiled."""
    if what not in _said:
        log.warning(f"Compiling {what}." + " It takes up to a minute in all, and is done only once." * (not _said))
        _said.add(what)


class _Notice(event.Listener):
    def __init__(self, what: str) -> None:
        self.what = what

    def on_start(self, _: event.Event) -> None:
        announce(self.what)

    def on_end(self, _: event.Event) -> None:
        pass


def cached(unit: str, what: str, build: Callable[[Path | None], Built]) -> Built:
    """The result of `build(folder)`, with Numba's cache in the folder `unit`; given None, it must not use the cache.

    Numba would run damaged machine code, so the folder is sealed with a checksum, and emptied if that fails.
    """
    folder = cache_folder() / unit
    with _lock, event.install_listener("numba:compile", _Notice(what)), _numba_set(light_optimisation()):
        try:
            with _in_turn(folder, what), _numba_set({"CACHE_DIR": str(folder)}):
                return _build_sealed(folder, build)
        except OSError as error:
            with suppress(OSError):
                if (folder / _SEAL).read_bytes() == _checksum(folder):
                    return _load_read_only(folder, build)
            _say_once(f"Cannot write to the compile cache {folder.parent} ({error.strerror}). {_MEND}")
            return build(None)


@contextmanager
def _numba_set(values: dict[str, object]) -> Iterator[None]:
    settings = vars(numba.config)
    before = {name: settings[name] for name in values}
    settings.update(values)
    try:
        yield
    finally:
        settings.update(before)


@contextmanager
def _in_turn(folder: Path, what: str) -> Iterator[None]:
    """Two processes that both need something compile it once. A lock that is never freed only costs a wait."""
    lock = filelock.FileLock(folder.with_suffix(".lock"))
    if not (folder / _SEAL).is_file():
        announce(what)
        with suppress(filelock.Timeout, NotImplementedError):
            lock.acquire(timeout=120)
    try:
        yield
    finally:
        lock.release(force=True)


def _load_read_only(folder: Path, build: Callable[[Path | None], Built]) -> Built:
    """Numba reads only a cache that it could write to, so it is given a copy."""
    with tempfile.TemporaryDirectory() as copy, _numba_set({"CACHE_DIR": copy}):
        for path in folder.glob("*/*.nb?"):
            (Path(copy) / path.parent.name).mkdir(exist_ok=True)
            shutil.copyfile(path, Path(copy) / path.relative_to(folder))
        return build(folder)


def _build_sealed(folder: Path, build: Callable[[Path | None], Built]) -> Built:
    seal = folder / _SEAL
    found = _checksum(folder)
    if seal.is_file() and seal.read_bytes() != found:
        _empty_damaged(folder)
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()  # Numba would quietly turn to another folder
    try:
        built = build(folder)
    except OSError:
        raise
    except Exception:  # unpickling a damaged file can raise anything; a fault of ours will raise again
        _empty_damaged(folder)
        folder.mkdir(parents=True, exist_ok=True)
        built = build(folder)
    if (now := _checksum(folder)) != found or not seal.is_file():
        write_whole(seal, now)
    return built


def _empty_damaged(folder: Path) -> None:
    _say_once(f"The compile cache {folder.parent} was damaged, and is being rebuilt. No result is affected.")
    shutil.rmtree(folder, ignore_errors=True)


def _checksum(folder: Path) -> bytes:
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*")):
        if path.suffix in (".py", ".nbi", ".nbc"):
            with suppress(FileNotFoundError):  # another process is rebuilding it
                digest.update(path.read_bytes())
    return digest.hexdigest().encode()


def write_whole(path: Path, content: bytes) -> None:
    """Write a file that no other process can see half-written."""
    draft = path.with_name(f"{os.getpid()}.tmp")
    try:
        draft.write_bytes(content)
        os.utime(draft, (1e9, 1e9))  # Numba takes a new date for a change, and two first runs both write this
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
