"""The library and its models as plain tables, and a model as a file to edit."""

import tomllib
from pathlib import Path

import numpy as np
import tomli_w

from stepfeed.errors import InputError
from stepfeed.io.atomic import replacing
from stepfeed.models import PART_KINDS, library_tables, load_model, model_names, part_names, whole_names
from tanks_in_series import Model

Table = tuple[str, tuple[str, ...], list[tuple[str, ...]]]  # title, headings, rows
_TITLES = {"aob": "AOB parts", "heterotrophs": "Heterotroph parts"}
SCORECARD = Path(__file__).with_name("scorecard.toml")
# The lines of the field evidence that a model's structure or values were chosen to meet, and that the plant was.
FITTED = {"municipal": {1, 2, 3, 4, 5, 6, 8, 10}}
FITTED_PLANT = 7
SCORECARD_NOTE = (
    "The lines are ten things that real plants do; `stepfeed validate field_evidence --model NAME` shows each. A line "
    "in brackets steered a fit, and so is no test. The nitrifiers are counted in 200 ordinary plants, which were sized "
    "by a design rule. A model that loses them there needs calibration before it can be used."
)
_ELEMENTS = {"N": "nitrogen", "P": "phosphorus", "C": "carbon"}


def library_overview() -> list[Table]:
    """Every model and part, with what it suits."""
    wholes: list[tuple[str, ...]] = [(name, load_model(name).document.description) for name in whole_names()]
    tables: list[Table] = [("Whole models", (), wholes)]
    for kind in PART_KINDS:
        tables.append((_TITLES[kind], (), [(n, library_tables(kind, n)["description"]) for n in part_names(kind)]))
    return [
        *tables,
        ("For the digester", (), [("adm1", library_tables("digestion", "adm1")["description"])]),
        _scorecard(),
    ]


def _scorecard() -> Table:
    """The best first."""
    stored, rows = tomllib.loads(SCORECARD.read_text(encoding="utf-8")), list[tuple[str, ...]]()
    for name in sorted(model_names(), key=lambda name: (-len(stored[name].get("meets", ())), -stored[name]["aob"])):
        found, fitted = stored[name], {FITTED_PLANT, *FITTED.get(name, ())}
        lines = " ".join(f"({line})" if line in fitted else str(line) for line in found.get("meets", ()))
        score = f"{len(found['meets'])} of 10" if "meets" in found else "no N2O"
        rows.append((name, score, lines, *(f"{found[role]} %" if role in found else "" for role in ("aob", "nob"))))
    return "Against real plants", ("Model", "Meets", "Lines", "Keeps AOB", "Keeps NOB"), rows


def model_tables(model: Model) -> list[Table]:
    """The components, the matrix row by row, the parameters and the balance check."""
    document, conserved = model.document, model.conserved
    contents = np.array([model.content(quantity) for quantity in conserved]).reshape(-1, len(model.components))
    components = [
        (name, entry.unit, *(f"{value:.4g}" for value in column), entry.description)
        for (name, entry), column in zip(model.components.items(), contents.T, strict=True)
    ]
    pools = [(name, "share", *[""] * len(conserved), entry.description) for name, entry in document.pools.items()]
    columns = [*model.components, *document.pools]
    matrix = np.hstack([model.stoichiometry, model.pool_stoichiometry])
    processes = [
        (name, f"{_reaction(columns, row)}\nrate ({entry.unit}): {entry.rate}{_pathway(entry.pathway)}")
        for (name, entry), row in zip(model.processes.items(), matrix, strict=True)
    ]
    parameters = [
        (name, _value(entry.value, entry.standard_error, theta), entry.unit, f"{entry.basis}: {entry.source}")
        for (name, entry), theta in zip(model.parameters.items(), model.thetas, strict=True)
    ]
    sets = [(name, entry.description) for name, entry in model.parameter_sets.items()]
    gaps = [(name, *(f"{gap:.0e}" for gap in row)) for name, row in zip(model.processes, model.gaps(), strict=True)]
    tables: list[Table] = [
        ("Components", ("Name", "Unit", *conserved, "Meaning"), [*components, *pools]),
        ("Matrix", (), [*processes]),
        ("Definitions", (), [(name, str(formula)) for name, formula in document.definitions.items()]),
        ("Parameters", ("Name", "Value", "Unit", "Source"), [*parameters]),
        ("Parameter sets", (), [*sets]),
        ("Balance check: what each process makes less what it uses", ("Process", *conserved), [*gaps]),
    ]
    return [table for table in tables if table[2]]


def conserved_in_words(model: Model) -> str:
    """Such as "COD, nitrogen and charge"."""
    *others, last = [_ELEMENTS.get(quantity, quantity) for quantity in model.conserved] or ["nothing"]
    return f"{', '.join(others)} and {last}" if others else last


def _reaction(names: list[str], row: np.ndarray) -> str:
    sides = (
        " + ".join(f"{amount:.4g} {name}" for name, amount in zip(names, sign * row, strict=True) if amount > 1e-12)
        for sign in (-1, 1)
    )
    return " -> ".join(side or "nothing" for side in sides)


def _pathway(pathway: str) -> str:
    return f"\npathway: {pathway}" if pathway else ""


def _value(value: float, error: float | None, theta: float) -> str:
    return f"{value:.6g}" + (f" ± {error:g}" if error else "") + (f", theta {theta:g}" if theta != 1 else "")


def write_model(model: Model, path: Path) -> None:
    """Write a model file that stands alone. It is named after `path`, so results do not pass for the library's."""
    if path.suffix.lower() != ".toml" or path.exists():
        cause = "This file exists already." if path.exists() else "A model file's name must end in .toml."
        raise InputError(cause, "Give a new name that ends in .toml.", file=path)
    tables = {"format": 1} | model.document.model_dump(exclude_defaults=True, mode="json") | {"name": path.stem}
    text = f"# Edit freely, and run with --set model.name=<this file>.\n{tomli_w.dumps(tables)}"
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")
