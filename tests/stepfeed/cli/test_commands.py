import io
import json
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import stepfeed
from stepfeed.cli import main

CHECKS = Path(__file__).parents[2] / "checks"
FIXED_AIR = CHECKS / "fixed_air.toml"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("STEPFEED_DEBUG", raising=False)

    def call(*arguments, status=0):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        assert stopped.value.code == status, printed.err
        return printed

    return call


@pytest.mark.parametrize("case", ["fixed_air", "held_do", "three_days"])
def test_run_matches_the_independent_solution(command, case):
    command("run", CHECKS / f"{case}.toml", "--no-report")
    worst = runpy.run_path(str(CHECKS / "compare.py"))["worst"]
    ratio, place = worst(f"outputs/{case}/result.nc", CHECKS / f"{case}.expected.csv")
    assert ratio <= 1, place


def test_from_init_to_report(command):
    command("init", "my plant é")
    assert "aerobic_2" in command("check", "my plant é/plant.toml").out
    printed = command("run", "my plant é/plant.toml", "--steady", "--ras-split", 0.3, "--out", "é")
    written = {path.name for path in Path("é").iterdir()}
    assert written == {"result.nc", "summary.json", "tanks.csv", "report.html", "figures"}
    result = stepfeed.open_result("é/result.nc")
    assert result.ras_share.where(result.tank_step == 2).sum() == pytest.approx(0.3)
    assert f"{result.emission_factor.item():.2f}" in printed.out
    Path("é/report.html").unlink()
    command("report", "é/result.nc")
    assert "<html" in Path("é/report.html").read_text(encoding="utf-8")
    Path("é/figures/mine.png").touch()
    command("run", FIXED_AIR, "--no-report", "--out", "é")
    assert [path.name for path in Path("é/figures").iterdir()] == ["mine.png"]


def test_influent_is_relative_to_the_current_folder_and_days_cut_it(command):
    Path("load.csv").write_text("time,flow\n0,40000\n1,60000\n")
    command("run", FIXED_AIR, "--influent", "load.csv", "--days", 0.5, "--no-report", "--out", ".")
    assert stepfeed.open_result("result.nc").influent_flow[-1] == pytest.approx(50000)


def test_sweep_writes_one_result(command):
    printed = command("sweep", FIXED_AIR, "--ras-split", "0:0.6:0.1", "--no-report")
    result = stepfeed.open_result("outputs/fixed_air/result.nc")
    assert result.ras_split_anoxic_2.values.tolist() == [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
    assert "ras.split.anoxic_2=0.3 " in printed.out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "absent.toml"], "absent.toml"),
        (["run", "--set", "temprature=12"], "'temperature'"),
        (["run", "--set", "temperature"], "KEY=VALUE"),
        (["run", "--ras-split", "1.5"], "ras.split"),
        (["run", "--days", "-1"], "run.days"),
        (["run", "--influent", "absent.csv"], "absent.csv"),
        (["run", "--out", FIXED_AIR / "results"], "is a file"),
        (["run", "--solver", "euler"], "scipy"),
        (["sweep"], "--vary"),
        (["sweep", "--vary", "temperature=10:20"], "START:STOP:STEP"),
        (["sweep", "--vary", "temperature=10", "--vary", "temperature=12"], "twice"),
        (["report", "absent.nc"], "no such file"),
        (["init", "here", "--example", "refrence"], "'reference'"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(command, arguments, words):
    printed = command(*arguments, status=2)
    assert words in printed.err
    assert not printed.out
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("error", "words"),
    [(stepfeed.SolverError("Stuck in tank 3."), "tank 3"), (KeyboardInterrupt(), "Interrupted"), (KeyError(), "fault")],
)
def test_other_failures_exit_1(command, monkeypatch, error, words):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr("stepfeed.simulation.steady_state", fail)
    assert words in command("run", FIXED_AIR, status=1).err


def test_warnings_go_to_standard_error_once(command):
    printed = command("run", FIXED_AIR, "--set", "wastage.flow=15000", "--no-report", "--out", ".")
    sentences = json.loads(Path("summary.json").read_text())["warnings"]
    assert sentences
    assert all(printed.err.count(f"Warning: {sentence}") == 1 for sentence in sentences)


def test_names_stay_text_on_a_windows_console(command, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    monkeypatch.setattr(sys, "stdout", console)
    command("run", FIXED_AIR, "--set", "name=Łé [/bold] :smile:", "--no-report")
    console.seek(0)
    assert console.read().startswith("?é [/bold] :smile:")


def test_help_loads_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "stepfeed", "--help"], capture_output=True, text=True, check=True
    )
    assert "sweep" in done.stdout
    assert not [name for name in ("numpy", "pydantic", "xarray") if name in done.stderr.split()]


def test_version(command):
    assert command("--version").out == f"stepfeed {stepfeed.__version__}\n"
