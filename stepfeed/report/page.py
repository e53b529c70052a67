"""The report as one HTML file, with its figures beside it."""

import re
from base64 import b64encode
from importlib.resources import files
from os import PathLike
from pathlib import Path

import xarray as xr
from jinja2 import Environment, StrictUndefined

from stepfeed.ensembles import is_ensemble
from stepfeed.files import replacing
from stepfeed.report import ensembles, sensor_tank
from stepfeed.report.drawing import remove_outdated, render
from stepfeed.report.parts import Subject, counted
from stepfeed.report.sections import SECTIONS
from stepfeed.results.averages import days_of
from stepfeed.results.summary import is_sensor_tank


def write_report(result: xr.Dataset, path: str | PathLike[str]) -> Path:
    """Write the report of a run or a sweep as one offline HTML file, and return its path.

    The figures are also saved as PNG and SVG in `figures/` beside it.
    """
    path = Path(path)
    if is_ensemble(result):
        sections, scope = ensembles.sections(result), ensembles.scope(result)
    else:
        subject = Subject.of(result)
        builders = sensor_tank.SECTIONS if is_sensor_tank(result) else SECTIONS
        sections, scope = [section for build in builders if (section := build(subject))], _scope(subject)
    images = {picture.name: render(picture) for section in sections for picture in section.pictures}
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters["unbroken"] = _unbroken
    template = environment.from_string((files(__package__) / "report.html.jinja").read_text(encoding="utf-8"))
    page = template.render(
        title=result.attrs.get("title") or "Plant",
        scope=scope,
        sections=sections,
        images={name: b64encode(formats["svg"]).decode("ascii") for name, formats in images.items()},
    )
    folder = path.parent / "figures"
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8")
        for name, formats in images.items():
            for suffix, content in formats.items():
                with replacing(folder / f"{name}.{suffix}") as image:
                    image.write_bytes(content)
    remove_outdated(folder, current=images)
    return path


def _unbroken(sentence: str) -> str:
    """Keep a number on one line with its unit, and a key with its value."""
    return re.sub(r"(?<=\d) (%|k?g N/)| = ", lambda unit: unit[0].replace(" ", "\u00a0"), sentence)


def _scope(subject: Subject) -> list[str]:
    result = subject.result
    scope = [counted(result.sizes["scenario"], "scenario")] if subject.is_sweep else []
    if (run := subject.run) is not None:
        scope.append(counted(round(days_of(run)[-1], 2), "day") if "time" in run.dims else "steady state")
        if is_sensor_tank(run):
            scope.append("one tank, driven by its sensors")
        else:
            scope.append(f"{counted(run.sizes['tank'], 'tank')} in {counted(run.sizes['step'], 'step')}")
    return [*scope, f"model {result.attrs.get('model_name', '')}"]
