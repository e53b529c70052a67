"""The folder that a calibration leaves."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from stepfeed.calibration.outcome import Calibration
from stepfeed.errors import InputError
from stepfeed.results.folder import RESULT, Content, as_json, replace_results
from stepfeed.results.netcdf import write_netcdf
from stepfeed.results.tables import write_csv
from stepfeed.version import __version__

PLANT, FACTS, PREDICTIONS = "plant.toml", "calibration.json", "predictions.csv"
_MARK = "# Fitted by stepfeed calibrate."


def require_nothing_lost(folder: Path, inputs: Iterable[str | Path]) -> None:
    """Refuse a folder in which the results would replace an input, or a plant that the user wrote."""
    sources = {Path(path).resolve() for path in inputs}
    lost = [folder / name for name in (PLANT, PREDICTIONS, RESULT) if (folder / name).resolve() in sources]
    if (folder / PLANT).is_file() and not (folder / PLANT).read_bytes().startswith(_MARK.encode()):
        lost.append(folder / PLANT)
    if lost:
        raise InputError("The results would replace this file.", "Choose another folder with --out.", file=lost[0])


def write_files(calibration: Calibration, folder: Path, *, report: bool) -> list[Path]:
    """Replace the folder's results, all or none, and return the paths written."""
    from stepfeed.calibration.page import page_files

    require_nothing_lost(folder, [calibration.plant.path, *calibration.method["data_checksums"]])
    contents: dict[str, Content] = {
        FACTS: as_json(_facts(calibration)),
        PLANT: f"{_MARK} {FACTS} says which values, and how well.\n{calibration.plant.to_toml()}".encode(),
        **(page_files(calibration) if report else {}),
        PREDICTIONS: partial(write_csv, calibration.predictions),
        RESULT: partial(write_netcdf, calibration.result),
    }
    return replace_results(folder, contents)


def _facts(calibration: Calibration) -> Any:
    table = calibration.parameters
    return {
        "format": 1,
        "stepfeed_version": __version__,
        "model": calibration.plant.model.name,
        "keys": table.index.tolist(),
        "values": table["value"].tolist(),
        "standard_errors": table["standard_error"].tolist(),
        "correlations": calibration.correlations.to_numpy().tolist(),
        "bounds": table[["low", "high"]].to_numpy().tolist(),
        "log": table["log"].tolist(),
        "intervals": table[["interval_low", "interval_high"]].to_numpy().tolist(),
        "data_standard_errors": table["data_standard_error"].tolist(),
        "start_values": table["start"].tolist(),
        "priors": table["prior"].tolist(),
        "prior_sds": table["prior_sd"].tolist(),
        "flags": [flags.split(", ") if flags else [] for flags in table["flags"]],
        "columns": calibration.columns.reset_index().to_dict("records"),
        "scores": calibration.scores.reset_index().to_dict("records"),
        "warnings": calibration.warnings,
        "method": calibration.method,
    }
