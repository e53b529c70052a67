"""From the text of a plant file to a checked `Spec`, with errors that name the line and the key."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import ValidationError

from stepfeed.errors import InputError, suggest
from stepfeed.plant.schema import FORMAT, KEYS, PARTS, REPEATED, Spec
from stepfeed.plant.values import shown, tidy
from stepfeed.readers.options import ReadOptions

Document: TypeAlias = dict[str, Any]

_HEADER = re.compile(r"\s*(\[\[?)([^\[\]]+)\]\]?\s*(#.*)?$")
_ASSIGNMENT = re.compile(r"""\s*((?:[\w.\s-]|"[^"]*"|'[^']*')+)=""")
_SYNTAX_MENDS = (
    (r"[“”‘’„]", "Replace the curly quotation marks with straight ones."),
    (r'=\s*"[^"]*\\', "Write a Windows path in single quotes, or with forward slashes."),
    (r"=\s*-?[\d.]+,\d", "Write numbers with a decimal point and no thousands mark, and lists in [square brackets]."),
    (r"=\s*-?[\d.]+\s*[A-Za-z°%]", 'Put a number with a unit in quotes, such as "50 ML/d".'),
    (r"=\s*-?\.\d", "Put a zero before the decimal point."),
    (r"=\s*[^\W\d]", "Put text in quotation marks."),
    (r"^[^=\"']*[^\x00-\x7f][^=]*=|\{[^\"'=]*\w +\w", "Put a name that has spaces or accents in quotation marks."),
)
_MISSING_MENDS = {
    "influent": "Add an [influent] section with flow and concentrations, or with a file.",
    "ras": "Add a [ras] section with flow or ratio.",
    "wastage": "Add a [wastage] section with flow or srt.",
    "zone": "Add a [[zone]] section with a name and a volume for each zone, in flow order.",
}


def without_paste_marks(text: str) -> str:
    """Text that is not TOML as it stands, rid of the fences and odd spaces that pasting from a web page leaves."""
    try:
        parse(text)
    except InputError:
        text = re.sub(r"[\u00a0\u2000-\u200a\u202f\u3000]", " ", text.replace("\u200b", ""))
        return re.sub(r"(?m)^```\w* *$", "", text)
    return text


def parse(text: str) -> Document:
    """The tables of a TOML text."""
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("Brackets are nested too deeply.", "Check that this is a plant file.") from None
    except ValueError as error:
        lines = text.split("\n")
        found = re.search(r"at line (\d+)", str(error))
        number = int(found[1]) if found else len(text.rstrip().split("\n"))
        line, reason = lines[number - 1].strip(), str(error).split(" (at ")[0]
        if re.search("overwrite|twice|mutate|Duplicate", reason):
            mend = "Give each key and section once. Zones and recycles take double brackets: [[zone]]."
        else:
            code = line.split(" #")[0]
            mends = (mend for pattern, mend in _SYNTAX_MENDS if re.search(pattern, code[:300]))
            mend = next(mends, "Write key = value, with text in quotes, and close every bracket and quote.")
        raise InputError(f"`{line[:80]}` is not valid TOML ({reason}).", mend, line=number) from None


def validate(document: Document) -> Spec:
    """The document with every value checked on its own and put in base units."""
    version = document.get("format")
    if isinstance(version, int | float) and version > FORMAT:
        raise InputError(
            f"The file is in format {version}, and this version of stepfeed reads format {FORMAT}.",
            "Install a newer stepfeed.",
            key="format",
        )
    try:
        return Spec.model_validate(document)
    except ValidationError as error:
        # A misspelt key also leaves the right one missing; the misspelling is the cause.
        first = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        raise _explain(dict(first), document) from None


def _explain(problem: dict[str, Any], document: Document) -> InputError:
    path, kind = list(problem["loc"]), problem["type"]
    inner = problem.get("ctx", {}).get("error")
    if isinstance(inner, InputError):
        cause, mend = inner.cause, inner.mend
        path += [inner.key] if inner.key else []
        if path[0] == "influent" and len(path) == 2 and path[1] not in KEYS["influent"]:
            near = suggest(path[1], KEYS["influent"])
            mend = near if near.startswith("Did") else mend
    elif kind == "extra_forbidden":
        cause, mend = "This key is not known here.", mend_for_key(path[0] if len(path) > 1 else "", path[-1])
    elif kind in ("missing", "too_short"):
        cause, mend = "This is missing.", _MISSING_MENDS.get(path[-1], f"Add a line: {path[-1]} = ...")
    elif kind == "literal_error":
        cause, mend = f"{shown(problem['input'])} is not a choice here.", f"Use {problem['ctx']['expected']}."
    elif path[0] == "influent" and len(path) > 1 and path[1] in ReadOptions.model_fields:
        path, cause, mend = path[:2], f"{shown(problem['input'])} cannot be used here.", f"{problem['msg']}."
    elif path[0] in REPEATED and len(path) <= 2:
        cause, mend = f"This must be a list of {path[0]}s.", f"Start each with [[{path[0]}]], in double brackets."
    else:
        cause = f"A table is needed here, not {shown(problem['input'])}."
        mend = f"Write a [{path[0]}] section." if len(path) == 1 else f"Write {path[-1]} = {{ name = value }}."
    return InputError(cause, mend, key=dotted(path, document))


def mend_for_key(section: str, key: str) -> str:
    """What to do about a key that a section does not have."""
    homes = [home for home, keys in KEYS.items() if key in keys]
    if not homes or section in homes:
        return suggest(key, KEYS[section])
    if key in PARTS and homes == [""]:
        return f"Write it as a section of its own: {heading(key)}."
    places = (f"under {heading(home)}" if home else "at the top of the file, before any section" for home in homes)
    return f"It belongs {' or '.join(places)}."


def heading(section: str) -> str:
    """The line that opens a section."""
    return f"[[{section}]]" if section in REPEATED else f"[{section}]"


def label(table: Any, index: int) -> str:
    """What a dotted key calls a zone or recycle: its name, or else its number counted from 1."""
    name = table.get("name", "") if isinstance(table, dict) else ""
    return tidy(str(name or "")) or str(index + 1)


def dotted(path: list[Any], document: Document) -> str:
    """The dotted key of a place in the document."""
    if len(path) > 1 and path[0] in REPEATED and isinstance(path[1], int):
        path = [path[0], label(document[path[0]][path[1]], path[1]), *path[2:]]
    return ".".join(map(str, path))


def line_of(key: str, text: str) -> int | None:
    """The line of a valid TOML text that gives the dotted key, or else the table that holds it."""
    document = tomllib.loads(text)
    lines: dict[str, int] = {}
    table: list[Any] = []
    seen: dict[str, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if (header := _HEADER.match(line)) and (parts := _key_parts(header[2])):
            name = parts[0]
            lines.setdefault(name, number)
            if header[1] == "[[" and len(parts) == 1 and isinstance(document.get(name), list):
                seen[name] = min(seen.get(name, -1) + 1, len(document[name]) - 1)
            table = [name, seen[name], *parts[1:]] if name in seen else parts
            lines[dotted(table, document)] = number
        elif (assignment := _ASSIGNMENT.match(line)) and (parts := _key_parts(assignment[1])):
            lines[dotted(table + parts, document)] = number
    while key and key not in lines:
        key = key.rpartition(".")[0]
    return lines.get(key)


def _key_parts(text: str) -> list[str]:
    try:
        nested: Any = tomllib.loads(f"{text} = 0")
    except tomllib.TOMLDecodeError:
        return []
    parts = []
    while isinstance(nested, dict) and nested:
        [(name, nested)] = nested.items()
        parts.append(tidy(name))
    return parts


def tables_with_files(node: Any) -> Iterator[Document]:
    """Every table in a document that names a data file."""
    if isinstance(node, dict) and not isinstance(node.get("file", 0), int | float):
        yield node
    for item in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from tables_with_files(item)


def locate(name: str, folder: Path) -> Path:
    """Where a path in a plant file points. Backslashes and ~ work on every system."""
    written = name.replace("\\", "/")
    return Path.home() / written[2:] if written.startswith("~/") else folder / written


def without_empty_tables(table: Document) -> Document:
    """The table without the tables and lists in it that hold nothing."""
    pruned = {key: without_empty_tables(item) if isinstance(item, dict) else item for key, item in table.items()}
    return {key: item for key, item in pruned.items() if item not in ({}, [])}
