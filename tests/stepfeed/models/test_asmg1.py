import math

import pytest

import stepfeed
from stepfeed.models import library_tables

pytestmark = pytest.mark.filterwarnings("ignore::stepfeed.errors.StepfeedWarning")


@pytest.mark.parametrize(
    ("name", "oxygen_effect"),
    [
        ("asmn", lambda do: 0),
        ("asmg1", lambda do: do / (11.4 + (1 - 2 * math.sqrt(11.4 / 0.035)) * do + do**2 / 0.035)),
        ("asmg1_original", lambda do: do / (1 + do)),
    ],
)
def test_aob_make_n2o_by_the_papers_equation_5(name, oxygen_effect):
    result = stepfeed.steady_state(
        stepfeed.load("bsm1").with_values({"model.name": name, "temperature": 22, "ph": 7.4})
    )
    tank = result.isel(tank=2)
    growth = (0.0255 * (22 + 15) * (1 - math.exp(0.15 * (22 - 50)))) ** 2
    ammonia = float(tank.S_NH4) / (1 + math.exp(6344 / 295.15) / 10**7.4)
    switches = oxygen_effect(float(tank.S_O2)) * ammonia / (0.0027 + ammonia) * float(tank.S_NO / (1 + tank.S_NO))
    made = 2 / (0.18 * 0.83) * 0.5 * growth * switches * float(tank.X_AOB) * 1.333
    assert tank.X_AOB > 10
    assert float(tank.n2o_production.sel(pathway="aob_denitrification")) == pytest.approx(made, rel=1e-6)


def test_included_parts_make_a_model_that_stands_alone():
    tables = library_tables("asmg1")
    assert "include" not in tables
    assert tables["description"].startswith("ASMG1")
    assert tables["processes"].keys() - library_tables("asmn")["processes"].keys() == {
        "aob_nitrite_reduction",
        "aob_no_reduction",
    }
