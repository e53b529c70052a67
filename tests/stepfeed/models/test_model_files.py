import numpy as np
import pytest

import stepfeed
from stepfeed.cli import main
from stepfeed.figures.across_models import across_models
from stepfeed.models import load_model, model_names

pytestmark = pytest.mark.filterwarnings("ignore::stepfeed.StepfeedWarning")


def command(*arguments):
    with pytest.raises(SystemExit) as done:
        main([str(argument) for argument in arguments])
    return done.value.code


@pytest.fixture
def mine(tmp_path):
    assert command("models", "ni2015", "--write", tmp_path / "mine.toml") == 0
    return tmp_path / "mine.toml"


def edited(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")
    return path


def test_the_library_is_listed_and_a_model_is_shown(capsys):
    assert command("models") == 0
    listing = capsys.readouterr().out
    assert all(f"\n{name} " in listing for name in ("ni2015", "asm1", "A1", "F", "G3", "H"))
    assert command("models", "ni2015") == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert "0.5 m -> 14 S_N2O" in shown and "4.56 ± 0.24" in shown and "Balance check" in shown


def test_every_model_can_be_written_out_and_read_back(tmp_path):
    for name in model_names():
        assert command("models", name, "--write", path := tmp_path / f"{name}.toml") == 0
        assert load_model(str(path)).document == load_model(name).document


def test_an_edited_model_runs_and_is_never_overwritten(mine):
    edited(mine, "value = 0.984", "value = 0.5")
    assert command("models", "ni2015", "--write", mine) == 2
    own = stepfeed.steady_state(stepfeed.load().with_values({"model.name": mine}))
    same = stepfeed.steady_state(stepfeed.load().with_values({"model.parameters.r_NO2_red": 0.5}))
    assert own.emission_factor == pytest.approx(float(same.emission_factor))
    assert own.attrs["model_name"] == "mine"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("S_O2 = -16.0", "S_O2 = -15.0", "processes.aob_oxygen_reduction: COD does not balance"),
        ('"b_H * X_H"', "\"__import__('os').getcwd()\"", "is not allowed"),
        ('pathway = "heterotrophic"', "", "makes N2O by no known pathway"),
        ("m = -0.5", 'm = "from COD"', "A pool cannot close a balance"),
        ("[components.S_I]", "[components.kla]", "must start with S_ or X_"),
    ],
)
def test_a_faulty_model_is_refused_with_its_place(mine, old, new, words, capsys):
    assert command("run", "--set", f"model.name={edited(mine, old, new)}", "--out", mine.parent) == 2
    message = capsys.readouterr().err
    assert words in message and "mine.toml" in message


def test_a_run_outside_what_its_model_suits_is_warned_of(mine):
    suits = '[suits.air]\ndescription = "high DO"\ncomponent = "S_O2"\nleast = 1.5\n'
    mine.write_text(mine.read_text(encoding="utf-8") + suits, encoding="utf-8")
    for oxygen, warned in ((1.4, True), (1.6, False)):
        values = {"model.name": mine, "zone.aerobic_1.do": oxygen, "zone.aerobic_2.do": oxygen}
        result = stepfeed.steady_state(stepfeed.load().with_values(values))
        assert ("outside what mine suits: high DO" in result.attrs["warnings"]) == warned


def test_ph_by_zone_sets_the_free_ammonia_that_rates_see(mine):
    probe = '\n[conditions.pH]\ndefault = 7\n[processes.probe]\nrate = "10^pH"\nstoichiometry = {}\n'
    mine.write_text(mine.read_text(encoding="utf-8") + probe, encoding="utf-8")
    plant = stepfeed.load().with_values({"model.name": mine, "ph": 7.5, "zone.aerobic_2.ph": 6.5})
    assert np.log10(stepfeed.steady_state(plant).rate_probe.sel(tank=[1, 16])).values == pytest.approx([7.5, 6.5])


def test_models_are_compared_each_against_its_own_baseline(mine, tmp_path):
    edited(mine, "value = 4.56", "value = 0.1")  # too slow to stay in the plant
    arguments = ["--vary", f"model.name=ni2015,{mine}", "--ras-split", "0,0.3", "--steady", "--out", tmp_path / "out"]
    assert command("sweep", *arguments) == 0
    found = across_models(stepfeed.open_result(tmp_path / "out" / "result.nc"))
    before, after = (stepfeed.steady_state(stepfeed.load().with_values({"ras.split.anoxic_2": s})) for s in (0, 0.3))
    (changes,) = found.changes.values()
    assert changes[0] == pytest.approx(100 * float(after.emission_factor / before.emission_factor - 1))
    assert list(found.nitrifies) == [True, False] and np.isnan(changes[1])
    assert (tmp_path / "out" / "figures" / "model_comparison.svg").exists()
