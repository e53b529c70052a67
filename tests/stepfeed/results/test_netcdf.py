import re
import warnings
from pathlib import Path

import pytest
import xarray as xr

import stepfeed

CHECKS = Path(__file__).parents[2] / "checks"


@pytest.fixture(scope="module")
def results():
    constant, varying = stepfeed.load(CHECKS / "held_do.toml"), stepfeed.load(CHECKS / "three_days.toml")
    varying = varying.with_values({"run.days": 0.25, "name": "Kläranlage Łódź"})
    with warnings.catch_warnings(action="ignore", category=stepfeed.StepfeedWarning):
        return {
            "steady": stepfeed.steady_state(constant),
            "dynamic": stepfeed.simulate(varying),
            "sweep": stepfeed.sweep(constant, {"zone.aerobic_1.tanks": [0, 2, 3], "ras.flow": ["50 ML/d"]}),
            "dynamic sweep": stepfeed.sweep(varying, {"model.parameters.K_NO2": [0.1, 0.2]}),
        }


KINDS = pytest.mark.parametrize("kind", ["steady", "dynamic", "sweep", "dynamic sweep"])


@KINDS
@pytest.mark.parametrize("name", ["result.nc", "Kläranlage Łódź/résultat.nc"])
def test_a_result_comes_back_whole(results, tmp_path, kind, name):
    result = results[kind]
    path = stepfeed.save_result(result, tmp_path / name)
    opened = stepfeed.open_result(path)
    path.unlink()
    xr.testing.assert_equal(opened, result)
    assert opened.n2o_production.sel(pathway="hydroxylamine").max() > 0
    assert result.attrs.items() <= opened.attrs.items()
    for key, variable in result.variables.items():
        assert variable.attrs.items() <= opened[key].attrs.items()
    xr.testing.assert_identical(stepfeed.open_result(stepfeed.save_result(opened, path)), opened)


def one_of_each_form(result):
    """The checker's time grows steeply with the number of variables, most of which differ only in their names."""
    forms = {}
    for name, data in result.data_vars.items():
        assert re.fullmatch("[A-Za-z][A-Za-z0-9_]*", name) and data.attrs["long_name"]
        forms[data.dims, data.dtype, repr({**data.attrs, "long_name": ""})] = name
    return result.drop_vars(set(result.data_vars) - set(forms.values()))


@pytest.mark.parametrize("kind", ["steady", "dynamic", "sweep"])
@pytest.mark.filterwarnings("ignore")
def test_the_file_follows_cf(results, tmp_path, kind):
    runner = pytest.importorskip("compliance_checker.runner")
    runner.CheckSuite.load_all_available_checkers()
    path = stepfeed.save_result(one_of_each_form(results[kind]), tmp_path / "result.nc")
    findings = tmp_path / "findings.txt"
    passed, crashed = runner.ComplianceChecker.run_checker(
        str(path), ["cf:1.11"], verbose=0, criteria="strict", output_filename=str(findings)
    )
    assert passed and not crashed, findings.read_text(encoding="utf-8")


def test_other_files_are_refused_with_the_reason(results, tmp_path):
    (tmp_path / "text.nc").write_text("time,flow")
    xr.Dataset({"a": 1}).to_netcdf(tmp_path / "foreign.nc")
    newer = stepfeed.save_result(results["steady"].assign_attrs(format_version=2), tmp_path / "newer.nc")
    (tmp_path / "cut.nc").write_bytes(newer.read_bytes()[:5000])
    reasons = {"absent": "no such", "text": "not a netCDF", "foreign": "not a stepfeed", "newer": "Upgrade"}
    for name, reason in (reasons | {"cut": "damaged"}).items():
        with pytest.raises(stepfeed.InputError, match=f"{name}.nc: .*{reason}"):
            stepfeed.open_result(tmp_path / f"{name}.nc")
