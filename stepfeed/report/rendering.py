"""Sections as one offline HTML page, with its figures as files of their own too."""

import re
from base64 import b64encode
from collections.abc import Sequence
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from stepfeed.report.drawing import render
from stepfeed.report.parts import Section
from stepfeed.results.folder import FIGURES, REPORT


def page_files(title: str, scope: Sequence[str], sections: Sequence[Section]) -> dict[str, bytes]:
    """The page and its figures, by their paths within a folder."""
    images = {picture.name: render(picture) for section in sections for picture in section.pictures}
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters["unbroken"] = _unbroken
    template = environment.from_string((files(__package__) / "report.html.jinja").read_text(encoding="utf-8"))
    embedded = {name: b64encode(formats["svg"]).decode("ascii") for name, formats in images.items()}
    page = template.render(title=title, scope=scope, sections=sections, images=embedded)
    drawn = {f"{FIGURES}/{name}.{suffix}": image for name in images for suffix, image in images[name].items()}
    return {REPORT: page.encode(), **drawn}


def _unbroken(sentence: str) -> str:
    """Keep a number on one line with its unit, and a key with its value."""
    return re.sub(r"(?<=\d) (%|k?g N/)| = ", lambda unit: unit[0].replace(" ", "\u00a0"), sentence)
