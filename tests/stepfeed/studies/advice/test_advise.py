import json

import pandas as pd
import pytest

import stepfeed
from stepfeed.cli import main
from stepfeed.studies.advice import agreement, cautions, first_actions
from stepfeed.studies.advice.actions import Action
from stepfeed.studies.advice.findings import Finding
from stepfeed.studies.advice.limits import limits_for
from stepfeed.studies.advice.outcomes import Basis, Outcome
from stepfeed.studies.evaluation import Evaluator

pytestmark = pytest.mark.filterwarnings("ignore::stepfeed.StepfeedWarning")
EFFLUENT = {"ammonium": 0.5, "nitrite": 0.1, "total_nitrogen": 20.0}
TODAY = Outcome(10, 1, 1000, 4000, 4000, 14, 0, 200, 1e5, EFFLUENT, {"aerobic": 10}, {"aerobic": 0.1}, [])
ANY = Action("DO", "Any", {}, frozenset())


@pytest.fixture(autouse=True)
def few_members(monkeypatch):
    monkeypatch.setattr(agreement, "STEADY_MEMBERS", 4)
    monkeypatch.setattr(agreement, "TIMED_MEMBERS", 2)


def finding(plant=None, members=(), **after):
    return Finding(plant or stepfeed.load("mle"), ANY, TODAY, TODAY._replace(**after), member_changes=list(members))


def finding_for(evaluator, settings):
    before, after = Basis(True).outcomes(evaluator, [{}, settings])
    return Finding(evaluator.subject, ANY._replace(settings=settings), before, after)


def test_the_command_states_changes_that_their_settings_give(tmp_path, capsys):
    (tmp_path / "result.nc").touch()
    with pytest.raises(SystemExit) as ending:
        main(["advise", "--set", "influent.daily=none", "--set", "prices.electricity=0.3", "--out", str(tmp_path)])
    printed = capsys.readouterr()
    assert ending.value.code == 0 and "40 % done" in printed.err
    assert "electricity 0.3 EUR/kWh, carbon source 0.5 EUR/kg COD (assumed)" in printed.out
    assert "What to do first" in (tmp_path / "advice.html").read_text(encoding="utf-8")

    plant, table = stepfeed.load().with_values({"influent.daily": None}), pd.read_csv(tmp_path / "actions.csv")
    today = stepfeed.steady_state(plant).n2o_emission.sum()
    facts = json.loads((tmp_path / "advice.json").read_text())
    stated = [*zip(map(json.loads, table.settings), table.n2o_change_percent, strict=True)]
    for settings, percent in [*stated, (facts["combination"]["settings"], facts["combination"]["n2o_change_percent"])]:
        result = stepfeed.steady_state(plant.with_values(settings))
        assert 100 * (result.n2o_emission.sum() / today - 1) == pytest.approx(percent, abs=1e-4)
        assert result.within_limits
    assert table.n2o_change_percent[0] == table.n2o_change_percent.min() > facts["combination"]["n2o_change_percent"]
    assert facts["left_out"]
    assert not any(stepfeed.steady_state(plant.with_values(one["settings"])).within_limits for one in facts["left_out"])
    assert first_actions(plant, 1, checked=False)[0]["action"] == table.action[0]


def test_a_plant_with_intermittent_air_is_run_through_time():
    zone = {"name": "basin", "volume": 20000, "do": 1.5}
    cycle = {"zones": ["basin"], "on": "3 h", "off": "1 h"}
    values = {"zone": [zone], "recycle": None, "intermittent": [cycle], "limits": None, "run.days": 0.5}
    plant = stepfeed.load("mle").with_values(values | {"wastage.srt": 6, "temperature": 22})
    advice = stepfeed.advise(plant, steady=True, workers=1)
    assert any("has no steady state" in warning for warning in advice.warnings)
    row = advice.actions[advice.actions.lever == "aeration cycle"].iloc[0]
    before, after = (stepfeed.simulate(one).n2o_emission_mean.sum() for one in (plant, plant.with_values(row.settings)))
    assert row.basis == "run of 0.5 days"
    assert row.n2o_change_percent == pytest.approx(float(100 * (after / before - 1)))


def test_money_and_tonnes_follow_from_the_prices():
    prices = {"electricity": 0.2, "carbon_source": 1, "sludge": 100, "effluent_nitrogen": 4}
    plant = stepfeed.load("mle").with_values({"prices": prices})
    one = finding(plant, n2o=8, energy=4100, carbon=50, sludge=3900, discharged=195)
    assert one.money == pytest.approx(365 * (20 + 50 - 10 - 20))
    assert one.net_tonnes == pytest.approx(0.365 * (-2 * 44 / 28 * 273 + 100 * 0.4))
    assert one.cost_per_tonne == pytest.approx(14_600 / 298.57, rel=1e-4)


@pytest.mark.parametrize(
    ("after", "members", "verdict"),
    [
        ({"n2o": 8}, [-5] * 9 + [3], "do"),
        ({"n2o": 8}, [-5] * 8 + [3, float("nan")], "trial"),
        ({"n2o": 11}, [-5] * 7 + [3] * 3, "trial"),
        ({"n2o": 11}, [4] * 10, "avoid"),
        ({"n2o": 9.95}, [0.1] * 10, "no gain"),
        ({"n2o": 8, "dissolved": 3.1}, [-5] * 10, "no gain"),
        ({"n2o": 8, "energy": 7000}, [-5] * 10, "no gain"),
    ],
)
def test_verdicts(after, members, verdict):
    assert finding(members=members, **after).verdict == verdict


def test_limits_are_eased_where_broken_and_assumed_where_missing():
    plant = stepfeed.load("mle")
    broken = limits_for(plant, TODAY)
    assert broken.most == pytest.approx({"ammonium": 2, "nitrite": 0.5, "total_nitrogen": 20.4})
    assert "breaks its limit on total nitrogen already" in broken.warnings[0]
    assumed = limits_for(plant.with_values({"limits": None}), TODAY)
    assert assumed.most == {"ammonium": 2, "nitrite": 0.4, "total_nitrogen": 22}
    assert limits_for(plant.with_values({"limits": {"total_nitrogen": 30}}), TODAY).most["ammonium"] == 2


def test_a_cut_that_loses_nitrifiers_in_the_cold_or_goes_into_the_effluent_says_so():
    plant = stepfeed.load("mle")
    one = finding(plant, n2o=8, dissolved=2)
    one.action = ANY._replace(settings={"wastage.srt": 4})
    with Evaluator(plant, workers=1) as evaluator:
        cautions.add_cautions(evaluator, [one], limits_for(plant, TODAY))
    assert one.cautions[0] == "50 % of the cut leaves dissolved in the effluent instead."
    assert one.cautions[1].startswith("Not for the cold: at 10 °C nitrifiers wash out")


def test_an_action_that_replaces_a_logged_value_does_not_warn_of_its_column(tmp_path):
    (tmp_path / "log.csv").write_text("time (d),flow,QT301\n0,20000,2\n0.1,21000,2.2\n0.2,20000,2\n", encoding="utf-8")
    plant = stepfeed.load("mle", {"influent.file": str(tmp_path / "log.csv"), "zone.aerobic.do": {"column": "QT301"}})
    with Evaluator(plant, workers=1) as evaluator:
        one = finding_for(evaluator, {"zone.aerobic.do": 1.5})
        assert one.cuts
        assert any("QT301" in warning for warning in one.after.warnings)
        cautions.add_cautions(evaluator, [one], limits_for(plant, one.before))
    assert not any("QT301" in caution for caution in one.cautions)


def test_a_gain_that_is_one_jump_is_told_from_a_smooth_one(monkeypatch):
    def with_emission(shape):
        def outcomes(self, evaluator, trials):
            return [TODAY._replace(n2o=shape(values.get("ras.ratio", 0.8))) for values in trials]

        monkeypatch.setattr(Basis, "outcomes", outcomes)
        evaluator = Evaluator(stepfeed.load("mle"))
        one = finding_for(evaluator, {"ras.ratio": 1.0})
        cautions.add_cautions(evaluator, [one], limits_for(one.plant, TODAY))
        return one

    jump = with_emission(lambda ratio: 10 - ratio - 4 * (ratio > 0.93))
    assert jump.verdict == "trial" and "one jump at a fold" in jump.cautions[0]
    assert with_emission(lambda ratio: 10 / ratio**4).verdict == "do"


def test_a_model_without_n2o_is_refused():
    with pytest.raises(stepfeed.InputError, match="has no N2O"):
        stepfeed.advise(stepfeed.load("bsm1"))
