"""Write the reference pages from the code, so that they cannot drift from it.

python docs/generate.py             the keys, options, variables and API
python docs/generate.py --gallery   the gallery's pictures too
"""

import ast
import dataclasses
import inspect
import json
import re
import sys
import textwrap
import warnings
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import typer.main
from pydantic import BaseModel

import stepfeed
import stripping
from stepfeed.analysis.attribution.hoods import Hoods
from stepfeed.analysis.attribution.views import Attribution
from stepfeed.calibration import Calibration
from stepfeed.cli import app
from stepfeed.io.readers.options import ReadOptions
from stepfeed.io.schema import fields_of, is_repeated, sections_of
from stepfeed.studies.calibration import setup
from stepfeed.subjects.batch.schema import BatchSpec
from stepfeed.subjects.plant.links import Link
from stepfeed.subjects.plant.schema import Spec
from stepfeed.subjects.sensor_tank.schema import Settings
from stepfeed.tracking import Tracking

DOCS = Path(__file__).parent

# Arguments that mean the same in many functions. Any other must be named in its function's docstring.
SHARED = {
    "plant": "A plant from `load`.",
    "result": "A result, as a run, a study or `open_result` returns it.",
    "path": "The file.",
    "values": 'New values by dotted key, as in `{"zone.aerobic.do": 1.5}`.',
    "key": 'A dotted key, such as `"wastage.srt"`.',
    "solver": '`"fast"`, or `"scipy"` for the slow reference solver.',
    "hold": 'What stays as in the unchanged plant: `"do"` or `"air"`, and `"srt"` or `"waste"`.',
    "steady": "Whether to solve steady states. By default they are solved only if the load is constant.",
    "dynamic": "Whether each member is run through time, which is slower than its steady state.",
    "seed": "The seed of the random numbers. The same seed gives the same answer.",
    "workers": "The most processes to use. By default there is one for each core.",
    "scheduler": "The address of a Dask scheduler, to run on a cluster.",
    "checkpoint": "A folder for finished runs. The same call then goes on where it was interrupted.",
    "progress": "A function that is called with the share done, from 0 to 1.",
    "ax": "The Matplotlib axes to draw in. By default a new figure is made.",
    "view": '`"traced"` for the emission by the pathway that made it, or `"net"` for production less the sink.',
    "gas": "A gas, such as `stripping.N2O`.",
    "celsius": "The water temperature, in °C.",
    "airflow": "The air, in m3/d at 20 °C and one atmosphere.",
    "elevation": "The height above sea level, in m.",
}

# Between them, these short runs have every variable that a run can have.
RUNS = {
    "mle": {"ph": "computed", "site_preference": {}, "limits.nitrite": 1, "gas.stripping": "bubble"},
    "hofen": {},
    "uct": {},
    "sbr": {},
    "bsm2_asmg1": {"reject_tank.volume": 160},
}


def table(headings: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    lines = [[" ".join(cell.split()).replace("|", r"\|") for cell in row] for row in (headings, *rows)]
    lines.insert(1, ["---"] * len(lines[0]))
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def attribute_docs(kind: type) -> dict[str, str]:
    """The docstring under each field of a class and of its bases."""
    found = {}
    for base in reversed(kind.__mro__):
        if base.__module__.startswith(("stepfeed", "stripping")):
            body = ast.parse(textwrap.dedent(inspect.getsource(base))).body[0].body
            for field, after in pairwise(body):
                if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr):
                    found[field.target.id] = after.value.value
    return found


def key_table(part: type[BaseModel]) -> str:
    docs, rows = attribute_docs(part), []
    for name, field in part.model_fields.items():
        key = field.alias or name
        if key in sections_of(part) or (part is not ReadOptions and name in ReadOptions.model_fields):
            continue
        default = field.get_default(call_default_factory=True)
        if field.is_required():
            default = "Required"
        elif isinstance(default, bool | str):
            default = f"`{json.dumps(default)}`"
        else:
            default = f"{default:g}" if isinstance(default, int | float) else ""
        choices = [one for kind in fields_of(part)[key] if get_origin(kind) is Literal for one in get_args(kind)]
        unnamed = [one for one in choices if f'"{one}"' not in docs[name]]
        listed = f" The choices are {', '.join(f'`{json.dumps(one)}`' for one in choices)}." if unnamed else ""
        rows.append([f"`{key}`", docs[name] + (listed if len(choices) > 1 else ""), default])
    readers = part is not ReadOptions and issubclass(part, ReadOptions)
    return (
        table(["Key", "Meaning", "Default"], rows)
        + readers * "\n\nIt also takes the [reader settings](#reader-settings)."
    )


def keys() -> Iterator[str]:
    yield "# Keys"
    yield "This page lists every key. [The plant file](plant-file.md) explains units, series and dotted keys."
    for title, schema in (("Plant file", Spec), ("Sensor-driven tank", Settings), ("Batch test", BatchSpec)):
        yield from (f"## {title}", "These keys go at the top of the file, before any section.", key_table(schema))
        for name, part in sections_of(schema).items():
            heading = f"[[{name}]]" if is_repeated(schema, name) else f"[{name}]"
            yield from (f"### `{heading}`", inspect.getdoc(part), key_table(part))
    yield from ("## Calibration setup", key_table(setup.Setup))
    for title, part in (("A column", setup.Column), ("A fitted key", setup.Key), ("`[[stages]]`", setup.Stage)):
        yield from (f"### {title}", inspect.getdoc(part), key_table(part))
    yield from ("## A series", inspect.getdoc(Link), key_table(Link))
    yield from (
        "## Reader settings",
        "These settle what a [data file](data-files.md) leaves open.",
        key_table(ReadOptions),
    )


def options() -> Iterator[str]:
    yield "# Options"
    yield "This page lists every option of every command. [Commands](commands.md) explains how they work together."
    for name, command in typer.main.get_command(app).commands.items():
        rows = []
        for one in command.params:
            takes = "" if getattr(one, "is_flag", False) else f" {one.metavar or one.name.upper()}"
            flag = one.opts[0] + takes if one.opts[0].startswith("-") else takes.strip()
            rows.append([f"`{flag}`", one.help.replace("\\[", "[").replace("<", "&lt;")])
        yield from (f"## `stepfeed {name}`", command.help.replace("\\[", "["), table(["Option", "Meaning"], rows))


def variables() -> Iterator[str]:
    yield "# Result variables"
    yield (
        "A run has those of these variables that apply to its plant and its model. It also has each of the model's\n"
        "components, alone and after `influent_` and `effluent_`, and `rate_` with each of its processes, which\n"
        "`stepfeed models NAME` lists. A steady result has no `time`. [Results](results.md) explains the dataset."
    )
    rows = {}
    for example, values in RUNS.items():
        plant = stepfeed.load(example, values)
        components = {f"{prefix}{name}" for name in plant.model.components for prefix in ("", "influent_", "effluent_")}
        for result in (stepfeed.simulate(plant, days=0.5), stepfeed.steady_state(plant)):
            for name, one in result.variables.items():
                if name not in components and not re.search("^rate_|_(mean|cumulative)$", name):
                    described = [one.attrs.get("long_name", ""), ", ".join(one.dims), one.attrs.get("units", "")]
                    rows.setdefault(name, [f"`{name}`", *described])
    yield table(["Variable", "Meaning", "Dimensions", "Units"], [rows[name] for name in sorted(rows, key=str.lower)])


def function(name: str, member: Any, level: int) -> Iterator[str]:
    signature, text = inspect.signature(member), inspect.getdoc(member)
    given = [one.replace(annotation=one.empty) for one in signature.parameters.values() if one.name != "self"]
    yield from (f"{'#' * level} `{name}`", f"`{name}{inspect.Signature(given)}`", text)
    if shared := [one.name for one in given if f"`{one.name}`" not in text]:
        if missing := set(shared) - set(SHARED):
            raise ValueError(f"The docstring of {name} does not describe {sorted(missing)}.")
        yield "\n".join(f"- `{argument}`: {SHARED[argument]}" for argument in shared)


def described(name: str, member: Any) -> Iterator[str]:
    if inspect.isfunction(member):
        yield from function(name, member, 3)
    elif inspect.isclass(member):
        # Only a Simulation is made by its users.
        made = member is stepfeed.Simulation
        yield from function(name, member, 3) if made else (f"### `{name}`", inspect.getdoc(member))
        fields = attribute_docs(member) if dataclasses.is_dataclass(member) or issubclass(member, tuple) else {}
        public = [(key, one) for key, one in inspect.getmembers(member) if not key.startswith("_")]
        fields |= {key: one.__doc__ for key, one in public if isinstance(one, property) and one.__doc__}
        if fields:
            yield table(["Attribute", "Meaning"], ([f"`{key}`", text] for key, text in fields.items()))
        for key, one in public:
            if inspect.isfunction(one):
                yield from function(f"{name}.{key}", one, 4)


def api() -> Iterator[str]:
    yield "# Python API"
    yield "Everything on this page keeps working in later releases. Numbers are in m, m3, days, g/m3 and °C."
    for module in (stepfeed, stepfeed.figures, stripping):
        yield from (f"## `{module.__name__}`", inspect.getdoc(module))
        for name in module.__all__:
            yield from described(name, getattr(module, name))
        if constants := [f"`{name}`" for name in module.__all__ if name.isupper()]:
            yield f"The constants are {', '.join(constants)}; [Equations](../theory/equations.md) gives their sources."
    yield "## Returned objects"
    for kind in (Attribution, Hoods, Calibration, Tracking):
        yield from described(kind.__name__, kind)


PAGES = {f"reference/{write.__name__}.md": write for write in (keys, options, variables, api)}


def text_of(page: str) -> str:
    with warnings.catch_warnings(action="ignore", category=stepfeed.StepfeedWarning):
        return (
            "\n\n".join(["<!-- Written by docs/generate.py. Change the code, and run that. -->", *PAGES[page]()]) + "\n"
        )


def draw_gallery() -> None:
    for example in re.findall(r"images/gallery/(\w+)\.png", (DOCS / "gallery.md").read_text(encoding="utf-8")):
        plant = stepfeed.load(example)
        result = stepfeed.simulate(plant, days=5) if plant.spec.intermittent else stepfeed.steady_state(plant)
        figure = stepfeed.figures.plant_diagram(result).figure
        figure.savefig(DOCS / "images" / "gallery" / f"{example}.png", dpi=90)


if __name__ == "__main__":
    for page in PAGES:
        (DOCS / page).write_text(text_of(page), encoding="utf-8")
    if "--gallery" in sys.argv:
        draw_gallery()
