import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.mark.parametrize(
    ("package", "forbidden"),
    [("stripping", {"tanks_in_series", "stepfeed", "numba"}), ("tanks_in_series", {"stepfeed", "xarray", "pandas"})],
)
def test_imports_run_one_way(package, forbidden):
    imported = set()
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module)
    assert "numpy" in imported
    assert not forbidden & {name.split(".")[0] for name in imported}


def test_the_parts_of_stepfeed_form_no_circle_and_keep_their_private_names():
    uses, private = {}, []
    for path in (ROOT / "stepfeed").rglob("*.py"):
        part = path.relative_to(ROOT / "stepfeed").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("stepfeed"):
                names = [alias.name for alias in node.names]
                uses.setdefault(part, set()).update(set(node.module.split(".")[1:2] or names) - {part})
                private += [name for name in names if name.startswith("_") and not name.endswith("__")]
    order = list(TopologicalSorter(uses).static_order())
    assert order.index("readers") < order.index("plant") < order.index("simulation") < order.index("report")
    assert private == []
