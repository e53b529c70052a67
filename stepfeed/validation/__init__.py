"""Published figures beside computed ones.

A case is a module here, with its name in CASES. It has:
  TITLE    what is compared, with the source
  FILES    the names of the data files that the user must supply, if any
  NOTE     what the reader needs to judge the table
  compare  a function that takes the path of each of FILES, and yields Comparisons and any Attachments
  MODEL    its usual model, if it can score any; `compare` then takes `model` too
  OPTIONAL_FILES  any files that it can do without; `compare` takes the path of each, or None
  find     a function of the folder and a file's name that gives its path or None, if it may lie elsewhere in there
"""

from dataclasses import dataclass
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from stepfeed.errors import InputError, suggest
from stepfeed.io.atomic import user_path
from stepfeed.validation.comparison import Attachment, Comparison

if TYPE_CHECKING:
    import pandas as pd

CASES = [
    "published_plant",
    "bsm1",
    "bsm1_weather",
    "bsm2",
    "a2o",
    "asmg1_ring_test",
    "asmg1_control",
    "bsm2_asmg1",
    "denitrification",
    "field_evidence",
    "hofen",
]
COLUMNS = ("quantity", "kind", "published", "computed", "verdict")


@dataclass(frozen=True)
class Outcome:
    """What a case gave. One that lacks files has no comparisons, and its note says what it needs."""

    case: str
    title: str
    note: str
    comparisons: tuple[Comparison, ...] = ()
    attachments: tuple[Attachment, ...] = ()

    def rows(self) -> list[tuple[str, ...]]:
        """In the order of COLUMNS."""
        return [
            (row.quantity, row.kind, row.published, row.computed, "agrees" if row.agrees else "disagrees")
            for row in self.comparisons
        ]


def validate(
    *cases: str,
    data: str | PathLike[str] | None = None,
    model: str | None = None,
    out: str | PathLike[str] | None = None,
) -> "pd.DataFrame":
    """Compare published figures with computed ones, for the named `cases` or for all.

    `data` is the folder with the files that some cases need. The table has the text columns case, quantity, kind
    ("fitted" or "predicted"), published, computed, verdict ("agrees" or "disagrees") and note. A case that lacks
    a file has one row, with the verdict "not run". `model` is a library model or a model file, for the cases
    that can score any, such as field_evidence. `out` is a folder for hofen's tables and figures.
    """
    import pandas as pd

    outcomes = run_cases(*cases, data=data, model=model)
    if out is not None:
        write_attachments(outcomes, user_path(out))
    rows = [
        (outcome.case, *row, outcome.note)
        for outcome in outcomes
        for row in outcome.rows() or [(outcome.title, "", "", "", "not run")]
    ]
    return pd.DataFrame(rows, columns=["case", *COLUMNS, "note"])


def run_cases(*cases: str, data: str | PathLike[str] | None = None, model: str | None = None) -> list[Outcome]:
    """The outcome of each named case, or of all. Names and the folder are checked before anything runs."""
    for case in cases:
        if not isinstance(case, str):
            raise InputError(f"{case!r} is not the name of a case.", "Give each name as an argument of its own.")
        if case not in CASES:
            raise InputError(f"There is no validation case '{case}'.", suggest(case, CASES))
    folder = None if data is None else user_path(data)
    if folder is not None and folder.suffix == ".whl" and folder.is_file():
        folder = folder.parent
    if folder is not None and not folder.is_dir():
        raise InputError("This is not a folder.", "Name the folder that holds the data files.", file=folder)
    usable = [case for case in CASES if model is None or hasattr(import_module(f"{__name__}.{case}"), "MODEL")]
    if bound := [case for case in cases if case not in usable]:
        mend = f"Leave the model out, or name {' or '.join(usable)}."
        raise InputError(f"The case {bound[0]} has its own model.", mend)
    return [_run(case, folder, model) for case in dict.fromkeys(cases or usable)]


def write_attachments(outcomes: list[Outcome], folder: Path) -> list[Path]:
    """Write the tables and figures of the cases that have any, and return their paths."""
    from stepfeed.results.folder import write_files

    files = dict(attachment for outcome in outcomes for attachment in outcome.attachments)
    return write_files(folder, files) if files else []


def _run(name: str, folder: Path | None, model: str | None) -> Outcome:
    case = import_module(f"{__name__}.{name}")
    find = getattr(case, "find", lambda place, file: place / file if (place / file).is_file() else None)
    paths, optional = (
        [folder and find(folder, file) for file in files] for files in (case.FILES, getattr(case, "OPTIONAL_FILES", ()))
    )
    if missing := ", ".join(file for file, path in zip(case.FILES, paths, strict=True) if path is None):
        where = "Name the folder with --data (in Python, data=)." if folder is None else f"Looked in {folder}."
        return Outcome(name, case.TITLE, f"Not run: it needs {missing}, which stepfeed does not ship. {where}")
    title, note, settings = case.TITLE, case.NOTE, {}
    if folder and None in optional:
        note = f"There is no {case.OPTIONAL_FILES[optional.index(None)]} in {folder}. {note}"
    if hasattr(case, "MODEL"):
        settings["model"] = str(model or case.MODEL)
        title = f"{title}, with {settings['model']}"
    found = list(case.compare(*paths, *optional, **settings))
    comparisons = tuple(one for one in found if isinstance(one, Comparison))
    return Outcome(name, title, note, comparisons, tuple(one for one in found if isinstance(one, Attachment)))
