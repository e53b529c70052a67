"""Fit the reference plant's unpublished volumes, DO and RAS ratio to the three published emission factors.

    python benchmarks/fit_reference.py

Three figures cannot fix eight values, so this finds the fit nearest to a first guess, rounds it, and prints it for
inputs/reference.toml. No kinetic constant is touched. ras_split.py uses `fit` to find the many others that do as well.
"""

import numpy as np
from scipy.optimize import least_squares

import stepfeed
from stepfeed.simulation import solve

VOLUME = 25_000  # m3
# Emission factors of step 1, step 2 and the plant (%), and the aerobic sludge age (d).
TARGETS = np.array([0.69, 3.5, 1.9, 8.0])
TOLERANCES = np.array([0.1, 0.5, 0.25, 0.5])
PLAUSIBLE = np.array([3.0, 1.5])  # the most ammonium and nitrite in the effluent, g N/m3
# Lowest, first guess, highest.
RANGES = {
    "share of the volume in step 1": (0.35, 0.43, 0.65),
    "unaerated share of step 1": (0.15, 0.33, 0.5),
    "unaerated share of step 2": (0.15, 0.31, 0.5),
    "first DO of step 1": (0.3, 1.0, 2.5),
    "last DO of step 1": (0.5, 2.0, 3.0),
    "first DO of step 2": (0.3, 0.5, 2.5),
    "last DO of step 2": (0.5, 1.5, 3.0),
    "RAS ratio": (0.5, 0.7, 1.5),
}
LOWEST, GUESS, HIGHEST = np.array(list(RANGES.values())).T
ZONES = ("anoxic_1", "aerobic_1", "anoxic_2", "aerobic_2")


def settings(free, rounded=False):
    """The plant's keys for values in the order of RANGES. Rounding is to 100 m3 and to one decimal."""
    first, anoxic_1, anoxic_2, *do, ras = free
    shares = [first * anoxic_1, first * (1 - anoxic_1), (1 - first) * anoxic_2, (1 - first) * (1 - anoxic_2)]
    volumes = VOLUME * np.array(shares)
    if rounded:
        volumes = np.diff(np.round(np.cumsum(volumes), -2), prepend=0)
        *do, ras = np.round([*do, ras], 1)
    values = {f"zone.{zone}.volume": float(volume) for zone, volume in zip(ZONES, volumes, strict=True)}
    values["ras.ratio"] = float(ras)
    return values | {"zone.aerobic_1.do": list(map(float, do[:2])), "zone.aerobic_2.do": list(map(float, do[2:]))}


def mean(record, name):
    """A variable's mean over the run, or its steady value."""
    return record.variables.get(f"{name}_mean", record.variables[name]).values


def figures(record):
    """In the order of TARGETS, then the effluent's ammonium and nitrite."""
    names = ("step_emission_factor", "emission_factor", "aerobic_sludge_age", "effluent_S_NH4", "effluent_S_NO2")
    return np.hstack([mean(record, name) for name in names])


def fits(found, plausible=PLAUSIBLE):
    """Whether `figures` agree with the published ones, with a plausible effluent."""
    return bool((abs(found[:4] - TARGETS) <= TOLERANCES).all() and (found[4:] <= plausible).all())


def fit(plant, guess, *, offset=0.0, safe_age=None, plausible=PLAUSIBLE, bounds=(LOWEST, HIGHEST)):
    """The values nearest to `guess` whose steady figures, plus `offset`, fit.

    With `safe_age` (d), the effluent should stay plausible at that sludge age too, which keeps washout at a distance.
    """

    def residuals(free):
        trial = plant.with_values(settings(free))
        found = figures(solve(trial, steady=True)) + offset
        strained = figures(solve(trial.with_values({"wastage.srt": safe_age}), steady=True)) if safe_age else found
        excess = np.log(np.maximum(1.5 * strained[4:] / plausible, 1))
        return np.hstack([(found[:4] - TARGETS) / TOLERANCES, excess, 0.3 * (free - guess) / (HIGHEST - LOWEST)])

    options = {"x_scale": HIGHEST - LOWEST, "diff_step": 1e-2, "ftol": 0.02, "max_nfev": 15}
    return least_squares(residuals, guess, bounds=bounds, **options).x


def daily_load_effect(plant):
    """The figures of the whole run less the steady ones."""
    return figures(solve(plant, steady=False)) - figures(solve(plant, steady=True))


def main():
    plant, offset = stepfeed.load("reference"), 0.0
    # Steady states are cheap, so fit those, and correct for what the 40 days add.
    for _ in range(3):
        free = fit(plant, GUESS, offset=offset, safe_age=10)
        offset = daily_load_effect(plant.with_values(settings(free)))
    values = settings(free, rounded=True)
    for key, value in values.items():
        print(f"{key} = {value}")
    found = figures(solve(plant.with_values(values), steady=False))
    print("Over 40 days: {:.2f}, {:.2f} and {:.2f} %; aerobic sludge age {:.1f} d;".format(*found), end=" ")
    print("effluent ammonium {:.2f} and nitrite {:.2f} g N/m3.".format(*found[4:]))
    if not fits(found):
        raise SystemExit("The rounded values do not fit.")


if __name__ == "__main__":
    main()
