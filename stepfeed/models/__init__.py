"""The model library, and users' own model files."""

import tomllib
from functools import lru_cache
from pathlib import Path

from stepfeed.errors import InputError, suggest
from stepfeed.models.roles import check_roles
from stepfeed.readers.text import read_text
from tanks_in_series import Model, ModelError

LIBRARY = Path(__file__).parent / "library"


def model_names() -> list[str]:
    """The names of the library's models."""
    return sorted(path.stem for path in LIBRARY.glob("*.toml"))


def load_model(name: str, folder: Path | None = None) -> Model:
    """A library model, or the model file `name`, which is relative to `folder`."""
    if not name.lower().endswith(".toml"):
        return _library_model(name)
    path = (folder or Path()) / name
    return _parsed(read_text(path), path)


@lru_cache
def _library_model(name: str) -> Model:
    if name not in model_names():
        mend = f"{suggest(name, model_names())} A model file's name ends in .toml."
        raise InputError(f"The library has no model '{name}'.", mend, key="model.name")
    return load_model(f"{name}.toml", LIBRARY)


@lru_cache(maxsize=64)
def _parsed(text: str, path: Path) -> Model:
    try:
        model = Model(tomllib.loads(text))
        check_roles(model)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"This is not valid TOML: {error}.", "Correct that line.", file=path) from None
    except ModelError as error:
        raise InputError(error.cause, error.mend, file=path, key=error.key) from None
    return model
