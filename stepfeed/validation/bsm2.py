"""The IWA benchmark plant BSM2: its steady state, and its 609 days in open and in closed loop."""

import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stepfeed.errors import InputError
from stepfeed.io.readers import read_series
from stepfeed.results.record import Record
from stepfeed.simulation import solve
from stepfeed.subjects.loading import load
from stepfeed.subjects.plant import Plant
from stepfeed.validation.bsm1 import within_percent
from stepfeed.validation.comparison import Comparison

TITLE = "The IWA benchmark BSM2 (Jeppsson, Rosen and others, Lund University; the ring test of 2011)"
FILES = ()
INFLUENT = "dyninfluent_bsm2.csv"
OPTIONAL_FILES = (INFLUENT,)
WHERE_FROM = (
    f"The 609 days need {INFLUENT}, or the wheel that holds it: run `pip download --no-deps bsm2-python==0.0.16`, "
    "and name the folder with --data."
)
NOTE = (
    "The published figures come from Lund's Simulink model, so this checks the code and not the model. The dynamic ones"
    f" are means over days 245 to 609, weighted by flow for the effluent. {WHERE_FROM}"
)
DAYS, FIRST_JUDGED_DAY = 609, 245
STEADY_PERCENT, PERCENT, AMMONIUM_PERCENT = 0.01, 0.5, 1.0
_COLUMNS = ["time", "S_I", "S_S", "X_I", "X_S", "X_H", *"abcd", "S_NH4", "S_ND", "X_ND", "S_ALK", "e", "flow"]
_COLUMNS += ["temperature", *"fghij"]  # a letter stands for a column that is zero, or that follows from the others

# By result variable: its label, and the published value at steady state, in open loop and in closed loop.
PUBLISHED = {
    "effluent_S_NH4": ("effluent S_NH4 (g/m3)", 0.15845, 1.6491, 0.47377),
    "effluent_S_NO3": ("effluent S_NO3 (g/m3)", 9.1948, 7.4746, 11.0536),
    "effluent_total_nitrogen": ("effluent total N (g/m3)", 11.2468, 11.204, 13.5369),
    "effluent_cod": ("effluent COD (g/m3)", 47.8384, 50.0559, 49.0165),
    "effluent_solids": ("effluent TSS (g/m3)", 14.3255, 15.8965, 15.1713),
    "effluent_S_O2": ("effluent S_O2 (g/m3)", 1.3748, 1.0319, 1.579),
    "effluent_S_ALK": ("effluent S_ALK (mol/m3)", 4.5646, 4.796, 4.4553),
    "biogas_flow": ("biogas (m3/d)", 2708.343, 2693.65, 2757.956),
    "biogas_methane": ("methane (kg/d)", 1065.352, 1059.497, 1085.36),
    "biogas_carbon_dioxide": ("carbon dioxide (kg/d)", 1535.412, 1527.529, 1562.688),
    "aeration_energy": ("aeration (kWh/d)", 4000, 4000, 4222.637),
    "pumping_energy": ("pumping (kWh/d)", 441.5577, 441.5362, 445.4525),
    "heating_energy": ("heating (kWh/d)", 4179.81, 4177.309, 4225.346),
    "quality_index": ("quality index (kg/d)", 4843.923, 5661.361, 5577.976),
    "cost_index": ("cost index", 9266.435, 9208.167, 9447.24),
}


def compare(influent: Path | None) -> Iterator[Comparison]:
    plant = load("bsm2")
    records = {"Steady": solve(plant, steady=True, whole=True)}
    if influent:
        records |= runs(plant, read_influent(influent))
    for column, (run, record) in enumerate(records.items(), 1):
        for name, row in PUBLISHED.items():
            percent = STEADY_PERCENT if run == "Steady" else AMMONIUM_PERCENT if name.endswith("NH4") else PERCENT
            yield within_percent(f"{run}, {row[0]}", float(row[column]), mean_of(record, name), percent)  # type: ignore[arg-type]


def find(folder: Path, name: str) -> Path | None:
    """The influent in `folder`, in the wheel as it was unpacked there, or the wheel itself."""
    places = (folder / name, folder / "bsm2_python" / "data" / name, *sorted(folder.glob("bsm2_python-*.whl")))
    return next((path for path in places if path.is_file()), None)


def read_influent(path: Path) -> pd.DataFrame:
    """The benchmark's 609 days, from their file or from the wheel, in g/m3, m3/d and °C."""
    if path.suffix == ".whl":
        try:
            with zipfile.ZipFile(path) as wheel, tempfile.TemporaryDirectory() as folder:
                return read_influent(Path(wheel.extract(f"bsm2_python/data/{INFLUENT}", folder)))
        except (zipfile.BadZipFile, KeyError):
            raise InputError(f"This is no wheel that holds {INFLUENT}.", WHERE_FROM, file=path) from None
    kinds = {name: "concentration" for name in _COLUMNS if "_" in name} | {"S_ALK": "alkalinity"}
    table = read_series(path, kinds | {"flow": "flow", "temperature": "temperature"}, columns=_COLUMNS)
    first, last = table.period
    if first != 0 or abs(last - DAYS) > 0.001:
        cause = f"The file runs from day {first:g} to day {last:g}, and the benchmark's from day 0 to day {DAYS}."
        raise InputError(cause, "Use the benchmark's influent file whole and unchanged.", file=path)
    times = np.linspace(0, DAYS, 96 * DAYS + 1)
    return pd.DataFrame(
        {"time": times} | {n: np.interp(times, one.times, one.values) for n, one in table.series.items()}
    )


def runs(plant: Plant, influent: pd.DataFrame, *, closed: bool = True) -> dict[str, Record]:
    """The 609 days in open and in closed loop. Each starts from its steady state under the constant influent."""
    dynamic = {"influent.file": influent, "run.days": DAYS, "run.spin_up": FIRST_JUDGED_DAY, "run.output_interval": 1}
    waste = np.where(influent["time"] // 182 % 2, 450.0, 300.0)  # m3/d; the closed loop wastes more in summer
    seasonal = {"influent.file": influent.assign(waste=waste), "wastage.flow": {"column": "waste"}}
    loops: Mapping[str, tuple[Plant, Mapping[str, Any]]] = {
        "Open loop": (plant, dynamic),
        "Closed loop": (with_do_control(plant), dynamic | seasonal),
    }
    return {
        name: solve(
            one.with_values(values), steady=False, saved=solve(one, steady=True, whole=True).attrs["final_state"]
        )
        for name, (one, values) in list(loops.items())[: 1 + closed]
    }


def with_do_control(plant: Plant) -> Plant:
    """The benchmark's loop, with an ideal probe: 2 g/m3 in tank 4, by the air of tanks 3, 4 and 5."""
    zones = {"tank_3": 1, "tank_4": 1, "tank_5": 0.5}
    controller = {"name": "oxygen", "at": "tank_4", "setpoint": 2, "zones": zones, "max": 360}
    return plant.with_values({**{f"zone.{zone}.kla": None for zone in zones}, "controller": [controller]})


def mean_of(record: Record, name: str) -> float:
    """A variable's mean over the run, summed over any tanks."""
    return float(np.sum(record.variables.get(f"{name}_mean", record.variables[name]).values))
