"""Imports run one way, between packages, between their parts and between files. Those within functions count too."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
# A part may use only those before it.
ORDER = {
    "stepfeed": "version glossary errors io models subjects results simulation analysis studies figures report "
    "calibration tracking validation web cli __main__",
    "tanks_in_series": "errors signals native model arrays jacobian routines units network solvers",
}
ENGINE_FOR_USERS = ("tanks_in_series", "tanks_in_series.errors", "tanks_in_series.signals", "tanks_in_series.model")


def module_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


FILES = {module_of(path): path for package in (*ORDER, "stripping") for path in (ROOT / package).rglob("*.py")}


def imports(path):
    """Each imported module, with the name that is taken from it."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for name in (alias.name for alias in node.names):
                yield (f"{node.module}.{name}", "") if f"{node.module}.{name}" in FILES else (node.module, name)


USES = {module: set(imports(path)) for module, path in FILES.items()}


def uses_of(package):
    return [(user, *use) for user, uses in USES.items() if user.split(".")[0] == package for use in uses]


@pytest.mark.parametrize(
    ("package", "forbidden"),
    [("stripping", {"tanks_in_series", "stepfeed", "numba"}), ("tanks_in_series", {"stepfeed", "xarray", "pandas"})],
)
def test_imports_run_one_way(package, forbidden):
    imported = {used.split(".")[0] for _, used, _ in uses_of(package)}
    assert "numpy" in imported
    assert not forbidden & imported


@pytest.mark.parametrize("package", ORDER)
def test_each_part_uses_only_those_before_it(package):
    rank = ORDER[package].split().index
    parts = {module.split(".")[1] for module in FILES if module.startswith(f"{package}.")}
    assert parts <= set(ORDER[package].split())
    within = [(user, used) for user, used, _ in uses_of(package) if "." in user and used.startswith(f"{package}.")]
    assert [(user, used) for user, used in within if rank(used.split(".")[1]) > rank(user.split(".")[1])] == []


def test_no_files_import_in_a_circle():
    TopologicalSorter({user: {used for used, _ in uses} - {user} for user, uses in USES.items()}).prepare()


def test_private_names_stay_in_their_files():
    ours = [use for package in ORDER for use in uses_of(package) if use[1] in FILES]
    assert [use for use in ours if use[2].startswith("_") and not use[2].endswith("__")] == []


def test_stepfeed_keeps_out_of_the_engine_s_arrays():
    engine = [(user, used) for user, used, _ in uses_of("stepfeed") if used.startswith("tanks_in_series")]
    assert [use for use in engine if ".".join(use[1].split(".")[:2]) not in ENGINE_FOR_USERS] == []
