from itertools import product
from pathlib import Path

import pytest

import stepfeed
from stepfeed.validation import asmg1_control as control
from stepfeed.validation import asmg1_ring_test as ring

WORKBOOK = Path(__file__).parents[4] / "shared" / "data" / "asmg1_ring_test.xlsx"


def test_the_ring_test_is_met_with_its_own_gas_constants():
    table = stepfeed.validate("asmg1_ring_test")
    own = table[~table.quantity.str.contains(" our ")]
    published = own.published.str.split().str[0].astype(float)
    assert len(own) == 17
    assert list(own.computed.astype(float)) == pytest.approx(list(published), rel=2e-3)


def test_the_last_row_is_an_ordinary_run():
    ordinary = float(stepfeed.steady_state(ring.ring_plant()).n2o_emission.sum())
    assert float(list(ring.compare())[-1].computed) == pytest.approx(1000 * ordinary, rel=1e-5)


@pytest.mark.skipif(not WORKBOOK.exists(), reason="needs the ring test's workbook")
@pytest.mark.filterwarnings("ignore:Unknown extension")
def test_the_published_figures_are_the_workbooks():
    import openpyxl

    book = openpyxl.load_workbook(WORKBOOK, data_only=True, read_only=True)
    rows = [[cell for cell in row if cell is not None] for row in book.worksheets[0].iter_rows(values_only=True)]
    book.close()
    tanks = [row for row in rows if row and row[0] in ("R1", "R2", "R3", "R4", "R5")]
    assert [row[-2] for row in tanks] == pytest.approx(ring.N2O_EMISSION, rel=1e-5)
    assert [row[-3] for row in tanks] == pytest.approx(ring.NO_EMISSION, rel=1e-5)
    last = [tanks[-1][column] for column in (2, 8, 10, 9, 17, 18, 19, 5, 6, 21)]
    assert last == pytest.approx(list(ring.LAST_TANK.values()), rel=1e-5)


@pytest.mark.filterwarnings("ignore::stepfeed.errors.StepfeedWarning")
def test_each_strategy_holds_what_it_should():
    one, two, cascade = (
        stepfeed.steady_state(control.plant_under("asmg1", name, 15.0)) for name in ("1-DO", "2-DO", "cascade")
    )
    assert [float(result.S_O2[3]) for result in (one, two, cascade)] == pytest.approx([2, 2, 2], rel=1e-4)
    assert list(one.kla[2:] / one.kla[3]) == pytest.approx([1, 1, 0.5])
    assert float(two.S_O2[4]) == pytest.approx(1, rel=1e-4)
    assert float(cascade.S_NH4[4]) == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("as_published", [True, False])
def test_the_findings_are_judged_by_the_factors(as_published):
    sign = 1 if as_published else -1
    factors = {
        (model, strategy, celsius): 50 + sign * (celsius + (strategy == "cascade") + (model != "asmg1"))
        for model, strategy, celsius in product(control.FORMS, control.STRATEGIES, (control.WARM, control.COLD))
    }
    assert [row.agrees for row in control.findings(factors)] == [as_published] * 15


def test_both_forms_emit_more_when_warm():
    table = stepfeed.validate("asmg1_control")
    assert list(table[table.published.str.startswith("more when warm")].verdict) == ["agrees"] * 8
