"""BSM1 in stepfeed, bsm2-python and aquakin, timed in one run. It takes a few minutes.

python benchmarks/peers.py bsm1_dry.txt [--environments DIR]

The peers come from PyPI, each into an environment of its own.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import venv
import warnings
from pathlib import Path

# Before NumPy loads, and for the peers too. They also inherit the core that main() chooses.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1", NUMBA_NUM_THREADS="1")
SCRIPTS = Path(__file__).parent / "peers"
sys.path.insert(0, str(SCRIPTS))

import numpy as np  # noqa: E402
from job import EFFLUENT, timed, trial  # noqa: E402

import stepfeed  # noqa: E402
from stepfeed.validation import bsm1, bsm1_weather  # noqa: E402

PEERS = {"bsm2-python": "0.0.16", "aquakin": "0.1.0"}
TARGETS = {"dynamic": 250, "steady": 50}
ACCURATE = 0.3  # %, in the means: what we ask of ourselves against the published figures
TOLERANCES = (1e-1, 3e-2, 1e-2, 3e-3, 1e-3, 3e-4, 3e-5, 1e-5, 1e-6)
CONVERGED = 1e-8
RENAMED = {
    "X_H": "XBH",
    "X_AOB": "XBA",
    "S_O2": "SO",
    "S_NO3": "SNO",
    "S_NH4": "SNH",
    "flow": "Q",
    "time": "t",
    "temperature": "TEMP",
}
OUR_EFFLUENT = dict(zip(EFFLUENT, ("effluent_S_NH4", "effluent_S_NO3", "effluent_solids"), strict=True))
US = f"stepfeed {stepfeed.__version__}"


def their_name(name):
    return RENAMED.get(name, name.replace("_", ""))


def job_for(example, influent, days):
    forcing = stepfeed.load(example).forcing
    constant = {"flow": forcing.flow, "temperature": forcing.temperature, **forcing.concentrations}
    series = influent.assign(**{name: constant[name] for name in ("S_ALK", "temperature") if name not in influent})
    return {
        "constant": {"t": [0.0, 1000.0]} | {their_name(name): [value] * 2 for name, value in constant.items()},
        "series": {their_name(name): series[name].tolist() for name in series},
        "published": {their_name(name): value for name, value in bsm1.LAST_TANK.items()},
        "times": np.linspace(0, days, 96 * days + 1).tolist(),
    }


def python_with(package, folder):
    """The interpreter of the package's environment, which is made unless it is there and holds the package."""
    home = folder / f"peer-{package}"
    python = home / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(home, with_pip=True)
    if subprocess.run([python, "-c", f"import {package.replace('-', '_')}"], capture_output=True).returncode:
        subprocess.run([python, "-m", "pip", "install", "--quiet", f"{package}=={PEERS[package]}"], check=True)
    return python


def peer_trials(package, python, script, job, scratch):
    asked, answered = scratch / "job.json", scratch / f"{package}.json"
    asked.write_text(json.dumps(job), encoding="utf-8")
    subprocess.run([python, SCRIPTS / f"{script}_{package.replace('-', '_')}.py", asked, answered], check=True)
    return json.loads(answered.read_text(encoding="utf-8"))


def our_trials(example, plant):
    """Through the public functions, from a loaded plant to a dataset."""
    constant = stepfeed.load(example)
    seconds, start = timed(lambda: stepfeed.steady_state(constant))
    yield trial("steady", "default", seconds, {their_name(name): float(start[name][-1]) for name in bsm1.LAST_TANK})
    for rtol in (None, *TOLERANCES):
        tuned = plant if rtol is None else plant.with_values({"run.rtol": rtol})
        seconds, result = timed(lambda tuned=tuned: stepfeed.simulate(tuned, after=start))
        values = {name: result[ours].values.tolist() for name, ours in OUR_EFFLUENT.items()}
        yield trial("dynamic", "default" if rtol is None else f"rtol {rtol:g}", seconds, values)


def errors(one, job, converged):
    """The worst errors, %: of tank 5 against the published figures, or of the effluent's means and of its course."""
    if one["task"] == "steady":
        return [100 * max(abs(one["values"][name] / value - 1) for name, value in job["published"].items())]
    exact = np.array([converged[ours].values for ours in OUR_EFFLUENT.values()])
    wrong = np.array([one["values"][name] for name in EFFLUENT]) - exact
    flow = converged["effluent_flow"].values * (np.array(job["times"]) >= job["times"][-1] / 2)
    means = abs(wrong @ flow) / (exact @ flow)
    course = np.sqrt((wrong**2).mean(axis=1)) / exact.mean(axis=1)
    return [100 * means.max(), 100 * course.max()]


def contest(trials, limit):
    """The fastest peer whose first error is within `limit`, and our fastest trial that is no worse in any error.

    At steady state, the errors are the rounding of the published figures, so there the limit alone counts.
    """
    accurate = sorted((one for one in trials if one["errors"][0] <= limit), key=lambda one: one["seconds"])
    peer = next((one for one in accurate if one["simulator"] != US), None)
    ours = [one for one in accurate if one["simulator"] == US]
    if peer and peer["task"] == "dynamic":
        ours = [one for one in ours if np.less_equal(one["errors"], peer["errors"]).all()]
    return peer, next(iter(ours), None)


def show(title, trials, limit):
    print(f"\n{title}")
    for one in trials:
        wrong = "".join(f"{error:10.4f}" for error in one["errors"])
        print(f"  {one['simulator']:22}{one['setting']:28}{one['seconds']:10.4f}{wrong}")
    peer, ours = contest(trials, limit)
    if not (peer and ours):
        print(f"  No ratio: {'no setting of ours is as accurate' if peer else 'no peer is accurate enough'}.")
        return
    default = next(one for one in trials if one["setting"] == "default")
    ratio, target = peer["seconds"] / ours["seconds"], TARGETS[peer["task"]]
    print(f"  The fastest peer within {limit:g} %: {peer['simulator']}, {peer['setting']}.")
    print(f"  At our default: {peer['seconds'] / default['seconds']:.0f} times as fast.")
    verdict = "met" if ratio >= target else "missed"
    print(f"  As accurate ({ours['setting']}): {ratio:.0f} times as fast. The target of {target} is {verdict}.")


def all_trials(example, plant, job, script, environments):
    """Ours and the peers', with their errors. `plant` is the example with the job's series as its influent."""
    start = stepfeed.steady_state(stepfeed.load(example))
    converged = stepfeed.simulate(plant.with_values({"run.rtol": CONVERGED}), after=start)
    with tempfile.TemporaryDirectory() as scratch:
        pythons = {package: python_with(package, environments or Path(scratch)) for package in PEERS}
        if hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
        trials = [{"simulator": US, **one} for one in our_trials(example, plant)]
        for package, python in pythons.items():
            print(f"Running {package} ...", flush=True)
            trials += peer_trials(package, python, script, job, Path(scratch))
    return [one | {"errors": errors(one, job, converged)} for one in trials]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("influent", type=Path, help="the benchmark's dry-weather influent file")
    parser.add_argument("--environments", type=Path, metavar="DIR", help="keep and reuse peer-<package> folders here")
    parser.add_argument("--days", type=int, choices=range(1, 15), default=14, metavar="N", help="for a quick look")
    options = parser.parse_args()
    warnings.simplefilter("ignore", stepfeed.StepfeedWarning)
    try:
        influent = bsm1_weather.read_influent(options.influent)
    except stepfeed.InputError as error:
        sys.exit(str(error))
    job = job_for("bsm1", influent, options.days)
    plant = bsm1_weather.fed_with(influent).with_values({"run.days": options.days})
    trials = all_trials("bsm1", plant, job, "run", options.environments)
    steady, dynamic = ([one for one in trials if one["task"] == task] for task in ("steady", "dynamic"))
    show("Steady state: CPU seconds, and error (%) against the published figures", steady, bsm1.PERCENT)
    show(
        f"{options.days} dry days: CPU seconds, and error (%) of the effluent's means and time series",
        dynamic,
        ACCURATE,
    )


if __name__ == "__main__":
    main()
