"""The manual's examples run, and its links lead somewhere.

docs/development/extending.md says how to mark an example.
"""

import re
import runpy
import shlex
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import typer.main
from pydantic import ValidationError

import stepfeed
from stepfeed import cli
from stepfeed.subjects.plant.schema import Spec

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(?:^<!-- (file|not run): ([^\n]+) -->\n)?^```(\w*)\n(.*?)^```$", re.M | re.S)
COMMANDS = typer.main.get_command(cli.app).commands
GENERATOR = runpy.run_path(str(ROOT / "docs/generate.py"))
# Drawing takes longer than solving, so only these pages draw their reports.
WITH_REPORTS = {"first-plant.md"}


def read(page):
    return page.read_text(encoding="utf-8")


def prose(page):
    return BLOCK.sub("", read(page))


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def command_lines(block):
    return [words for line in block.splitlines() if (words := shlex.split(line, comments=True))]


def run_command(words, *, report):
    program, name, *arguments = words
    assert program == "stepfeed", f"Mark this block as not run: {words}"
    if not report and any("--no-report" in option.opts for option in COMMANDS[name].params):
        arguments.append("--no-report")
    with pytest.raises(SystemExit) as ending:
        cli.main([name, *arguments])
    assert ending.value.code == 0, shlex.join(words)


def check_spelling(words):
    """A command that cannot be run here still has to name real options and scripts."""
    if words[0] == "stepfeed":
        COMMANDS[words[1]].make_context(words[1], words[2:])
    elif words[0] == "python" and words[1].endswith(".py"):
        assert (ROOT / words[1]).is_file()


def check_part_of_a_plant(table):
    if "alkalinity" in {*table.get("influent", ()), *table.get("stream", [()])[0]}:
        stepfeed.load("mle").with_values(table)  # only a whole plant can read the units of a lab sheet
        return
    try:
        Spec.model_validate(table)
    except ValidationError as error:
        assert [fault for fault in error.errors() if fault["type"] != "missing"] == []


@pytest.mark.parametrize("page", [page for page in PAGES if "```" in read(page)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    request.addfinalizer(lambda: plt.close("all"))
    blocks, names = BLOCK.findall(read(page)), {}
    assert 2 * len(blocks) == read(page).count("```")
    for mark, detail, language, block in blocks:
        assert language in {"sh", "python", "toml", "text"}
        if mark == "file":
            Path(detail).write_text(block, encoding="utf-8")
        if language == "sh":
            for words in command_lines(block):
                if mark:
                    check_spelling(words)
                else:
                    run_command(words, report=page.name in WITH_REPORTS)
        elif language == "python":
            code = compile(block, page.name, "exec")
            if not mark:
                exec(code, names)
        elif language == "toml":
            table = tomllib.loads(block)
            if not mark:
                check_part_of_a_plant(table)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_paths_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
    for path in re.findall(r"[` ]((?:benchmarks|tests|stepfeed|tanks_in_series)/[\w/.]*[\w/])[` :]", prose(page)):
        assert (ROOT / path).exists(), path


@pytest.mark.parametrize("page", GENERATOR["PAGES"])
def test_the_generated_pages_are_current(page):
    assert read(ROOT / "docs" / page) == GENERATOR["text_of"](page), "Run python docs/generate.py"


def test_the_gallery_shows_every_example():
    examples = {path.stem for path in (ROOT / "inputs").glob("*.toml")}
    assert set(re.findall(r"images/gallery/(\w+)\.png", read(ROOT / "docs/gallery.md"))) == examples


def test_pages_named_in_the_source_exist():
    folders = ("stepfeed", "stripping", "inputs", "benchmarks")
    files = [file for folder in folders for file in (ROOT / folder).rglob("*") if file.suffix in {".py", ".toml"}]
    named = {page for file in files for page in re.findall(r"docs/[\w/-]+\.md", read(file))}
    assert [page for page in named if not (ROOT / page).is_file()] == []


def test_every_command_and_figure_is_in_the_manual():
    assert [name for name in COMMANDS if f"`stepfeed {name}" not in read(ROOT / "docs/reference/commands.md")] == []
    assert [
        name for name in stepfeed.figures.__all__ if f"`{name}`" not in read(ROOT / "docs/reference/report.md")
    ] == []
