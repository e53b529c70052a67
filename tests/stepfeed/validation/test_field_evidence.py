import math
import tomllib

import numpy as np
import pytest

import stepfeed
from stepfeed.models import model_names
from stepfeed.models.listing import SCORECARD
from stepfeed.validation import field_evidence
from stepfeed.validation.field_evidence import standing
from stepfeed.validation.field_evidence.experiments import largest_step
from stepfeed.validation.field_evidence.lines import Check
from stepfeed.validation.field_evidence.plants import ordinary_plant


def test_ni2015_fails_where_it_is_known_to(monkeypatch):
    monkeypatch.setattr(field_evidence, "PLANTS", 6)
    table = stepfeed.validate(model="ni2015").query("case == 'field_evidence'").set_index(np.arange(1, 11))
    assert set(table.verdict[[2, 3, 5, 8]]) == {"disagrees"}
    assert set(table.verdict[[1, 7]]) == {"agrees"}
    assert list(table.index[table.kind == "fitted"]) == [7]


def test_a_model_without_n2o_meets_no_line_about_it():
    lines = field_evidence.score("asm1", plants=2, lines=range(1, 9))
    assert not any(all(check.holds for check in checks) for checks in lines.values())


def test_parameters_reach_the_model():
    usual, halved = (field_evidence.score("ni2015", one, lines=[6], plants=0) for one in ({}, {"r_NO2_red": 0.492}))
    assert halved[6][0].value == pytest.approx(usual[6][0].value / 2, rel=0.1)


def test_the_plants_are_seeded_and_ordinary():
    for number in range(20):
        plant, again = (ordinary_plant(number, {"name": "ni2015"}).plant for _ in range(2))
        assert plant.to_toml() == again.to_toml()
        assert 3 < 24 * plant.tanks.volume.sum() / plant.value("influent.flow") < 60
        assert 5 < plant.value("wastage.srt") < 26


def test_a_jump_is_found_in_few_steps():
    asked = []

    def function(x):
        asked.append(x)
        return 0.01 * x + (x > 22)

    assert largest_step(function, np.arange(38.0)) == pytest.approx(1.01)
    assert len(asked) <= 9
    assert largest_step(lambda x: math.nan, np.arange(38.0)) == -1


def test_a_missing_figure_never_holds():
    assert not Check("median", math.nan, high=1).holds


def test_a_model_is_refused_for_a_case_with_its_own():
    with pytest.raises(stepfeed.InputError, match="bsm1 has its own model"):
        stepfeed.validate("bsm1", model="ni2015")
    with pytest.raises(stepfeed.InputError, match="no model 'ni2016'"):
        stepfeed.validate("field_evidence", model="ni2016")


def test_the_stored_scorecard_has_every_model_and_is_current():
    stored = tomllib.loads(SCORECARD.read_text(encoding="utf-8"))
    assert list(stored) == model_names()
    quick = [1, 5, 6, 7, 8, 9]
    for name in ("municipal", "pocquet+G3"):
        assert standing(name, quick) == stored[name] | {"meets": [n for n in stored[name]["meets"] if n in quick]}
