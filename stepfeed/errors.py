"""The error that bad input raises, and the warning that a doubtful result carries."""

from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike


class InputError(ValueError):
    """Bad input: where it is (`file`, `line`, `key`), what is wrong (`cause`) and what to do (`mend`)."""

    def __init__(
        self,
        cause: str,
        mend: str = "",
        *,
        file: str | PathLike[str] | None = None,
        line: int | None = None,
        key: str | None = None,
    ) -> None:
        super().__init__(cause, mend)
        self.cause, self.mend, self.file, self.line, self.key = cause, mend, file, line, key

    def __str__(self) -> str:
        parts = (self.file, self.line and f"line {self.line}", self.key)
        place = ", ".join(str(part) for part in parts if part)
        return " ".join(filter(None, (place and f"{place}:", self.cause, self.mend)))


class StepfeedWarning(UserWarning):
    """The result stands, but something about it needs the user's attention."""


def suggest(name: str, known: Iterable[str], most: int = 12) -> str:
    """A sentence that offers the known name nearest to `name`, or else lists the known names."""
    by_folded = {option.casefold(): option for option in known}
    if close := get_close_matches(name.casefold(), by_folded, n=1):
        return f"Did you mean '{by_folded[close[0]]}'?"
    options = list(by_folded.values())
    if not options:
        return ""
    return f"Choose from: {', '.join(options[:most])}{', ...' if len(options) > most else '.'}"
