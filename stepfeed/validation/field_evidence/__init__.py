"""Ten things that real plants do, as a scorecard for any model."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from stepfeed.models import load_model
from stepfeed.models.listing import FITTED, FITTED_PLANT
from stepfeed.models.roles import components_with, gas_component
from stepfeed.subjects.files import is_model_file, locate
from stepfeed.validation.comparison import Comparison
from stepfeed.validation.field_evidence.lines import LINES, Check, Sample

TITLE = "Ten things that real plants do"
FILES = ()
MODEL = "municipal"
PLANTS = 200
NOTE = (
    f"The criteria are ours, drawn from the evidence, and a line agrees when it meets all of its own. Lines 1 to 5 and"
    f" 8 to 10 use {PLANTS} seeded random plants; the year of line 3 takes a tenth of them, and the scans of line 10 a"
    " quarter. Line 7 uses the reference plant, whose DO was fitted to this contrast."
    " docs/validation/field-evidence.md gives the sources."
)


def score(
    model: str = MODEL,
    parameters: Mapping[str, float] | None = None,
    plants: int = PLANTS,
    lines: Iterable[int] = LINES,
    seed: int = 0,
) -> dict[int, list[Check]]:
    """The checks of each line, for a library model or a model file, with `parameters` in place of its own."""
    table = {
        "name": str(locate(model, Path.cwd())) if is_model_file(model) else model,
        "parameters": dict(parameters or {}),
    }
    load_model(str(table["name"]))  # so that a wrong name is not blamed on a plant
    sample = Sample(table, plants, seed)
    return {number: LINES[number][1](sample) for number in lines}


def standing(name: str, lines: Iterable[int] = LINES) -> dict[str, int | list[int]]:
    """What `stepfeed models` shows of a library model: the lines that it meets, and where it keeps its nitrifiers."""
    model, sample = load_model(name), Sample({"name": name, "parameters": {}}, PLANTS, 0)
    roles = [role for role in ("aob", "nob") if components_with(model, role)]
    kept = {role: round(100 * sample.steady[f"keeps_{role}"].mean()) for role in roles}
    if gas_component(model, "N2O") is None:
        return {**kept}
    return {"meets": [number for number in lines if all(check.holds for check in LINES[number][1](sample))], **kept}


def compare(model: str = MODEL) -> Iterator[Comparison]:
    fitted = {FITTED_PLANT, *FITTED.get(load_model(model).name, ())}
    for number, checks in score(model, plants=PLANTS).items():
        yield Comparison(
            f"{number}. {LINES[number][0]}",
            "fitted" if number in fitted else "predicted",
            "; ".join(check.criterion for check in checks),
            "; ".join(check.computed for check in checks),
            all(check.holds for check in checks),
        )
