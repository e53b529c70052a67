import sys
from types import SimpleNamespace

import numpy as np
import pytest

import stepfeed
from stepfeed import validation
from stepfeed.cli import main
from stepfeed.results.record import Field, Record
from stepfeed.validation.comparison import within
from stepfeed.validation.published_plant import trends


@pytest.fixture
def needs_a_file(monkeypatch):
    def compare(path):
        yield within("Depth [m]", "predicted", 5, float(path.read_text(encoding="utf-8")), 0.5)

    case = SimpleNamespace(TITLE="A tank", FILES=("depth.txt",), NOTE="By tape.", compare=compare)
    monkeypatch.setitem(sys.modules, "stepfeed.validation.tank", case)
    monkeypatch.setattr(validation, "CASES", ["tank"])


def test_the_reference_plant_gives_the_published_factors_and_calls_them_fitted():
    table = stepfeed.validate("published_plant")
    factors = table[table.quantity.str.startswith("Emission factor")]
    assert (abs(factors.computed.astype(float) - [0.69, 3.5, 1.9]) <= [0.1, 0.5, 0.25]).all()
    assert set(zip(factors.kind, factors.verdict, strict=True)) == {("fitted", "agrees")}
    assert set(table[table.quantity.str.contains("RAS|net|traced")].kind) == {"predicted"}


def test_the_reference_plant_meets_its_limits_with_the_published_kinetics():
    plant = stepfeed.load("reference")
    assert not plant.spec.model.parameters
    assert plant.spec.model.parameter_set is None
    assert stepfeed.simulate(plant).within_limits
    assert stepfeed.steady_state(plant.with_values({"wastage.srt": 9})).X_NOB.min() > 10


def test_trends_are_taken_at_the_ends_of_the_aerated_tanks():
    values = {
        "aerated": [0, 1, 1],
        "n2o_production_mean": [[9, 1, 3], [9, 7, 6.5], [9, 12, 4]],
        "n2o_consumption_mean": [9, 10, 1],
        "n2o_emission_by_origin_mean": [[1, 2, 1], [0, 1, 2], [0, 1, 1], [0, 0, 0]],
    }
    fields = {name: Field((), np.array(value, float), {}) for name, value in values.items()}
    found = trends(Record(fields, {"tank_step": Field((), np.ones(3, int), {})}, {}))
    assert [(row.computed, row.agrees) for row in found] == [
        ("7.00 to 6.50 kg/d", False),
        ("70.0 to 52.0 %", True),
        ("25.0 to 50.0 %", False),
        ("1.00 to 3.00 kg/d", True),
        ("10.0 to 24.0 %", True),
        ("50.0 to 25.0 %", False),
    ]


@pytest.mark.parametrize(("depth", "verdict"), [("5.5", "agrees"), ("4.4", "disagrees"), ("nan", "disagrees")])
def test_a_verdict_is_printed_and_is_never_an_error(needs_a_file, tmp_path, capsys, depth, verdict):
    (tmp_path / "depth.txt").write_text(depth, encoding="utf-8")
    with pytest.raises(SystemExit) as stopped:
        main(["validate", "--data", str(tmp_path)])
    assert stopped.value.code == 0
    assert f"Depth [m] predicted 5 ± 0.5 {depth} {verdict}" in " ".join(capsys.readouterr().out.split())


def test_a_case_that_lacks_its_file_says_so(needs_a_file, tmp_path):
    for data in (None, tmp_path):
        (row,) = stepfeed.validate(data=data).itertuples()
        assert row.verdict == "not run"
        assert "depth.txt" in row.note


def test_bad_input(tmp_path):
    with pytest.raises(stepfeed.InputError, match="Did you mean 'published_plant'"):
        stepfeed.validate("published-plant")
    with pytest.raises(stepfeed.InputError, match="argument of its own"):
        stepfeed.validate(["published_plant"])
    with pytest.raises(stepfeed.InputError, match="not a folder"):
        stepfeed.validate(data=tmp_path / "absent")
