"""The fast solver beside SciPy on the same compiled equations, and the time that a user waits.

python benchmarks/solver.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import stepfeed
from stepfeed.simulation.reactor import reactor_of
from tanks_in_series import dynamic, reference
from tanks_in_series.equations import Equations
from tanks_in_series.steady import at_waste, steady_state

NOISY = Path(__file__).parent.parent / "tests" / "checks" / "three_days.toml"
TOLERANCES = 10 ** -np.arange(2, 8, 0.5)


def fastest(job, repeats=5):
    """The least wall time of several tries, s, and the job's result."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = job()
        times.append(time.perf_counter() - started)
    return min(times), result


def against_scipy(name, plant):
    """SciPy gets the loosest tolerance at which it is as accurate as the fast solver's default."""
    reactor, days = reactor_of(plant), plant.forcing.days
    start = steady_state(reactor.averaged(0, days))
    equations = Equations(at_waste(reactor, start), 0, days)
    times = np.linspace(0, days, round(96 * days) + 1)
    column = equations.gases.index("S_N2O")

    def emission(integrate, **tolerance):
        return integrate(equations, start.state, times, **tolerance).samples.transfer[..., column] @ plant.tanks.volume

    exact = emission(reference.integrate, rtol=1e-9)

    def error(values):
        return np.abs(values / exact - 1).max()

    ours, found = fastest(lambda: emission(dynamic.integrate))
    rtol = next(rtol for rtol in TOLERANCES if error(emission(reference.integrate, rtol=rtol)) <= error(found))
    theirs, other = fastest(lambda: emission(reference.integrate, rtol=rtol), 2)
    print(f"{name}: worst error in the plant's emission at any time")
    print(f"  fast solver, default       {ours:7.3f} s  error {error(found):.1e}")
    print(f"  SciPy BDF, rtol {rtol:.0e}      {theirs:7.3f} s  error {error(other):.1e}  ratio {theirs / ours:.0f}")


def first_run():
    script = "import stepfeed; stepfeed.simulate(stepfeed.load(), days=1)"
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"TANKS_IN_SERIES_CACHE": cache}
        for label in ("first process, compiling", "second process"):
            seconds, _ = fastest(lambda: subprocess.run([sys.executable, "-c", script], env=environment, check=True), 1)
            print(f"{label}: {seconds:.1f} s")


def main():
    plant = stepfeed.load("reference")
    print(f"reference plant, 40 days, to a dataset: {fastest(lambda: stepfeed.simulate(plant))[0]:.2f} s")
    print(f"its steady state, to a dataset: {1000 * fastest(lambda: stepfeed.steady_state(plant), 20)[0]:.1f} ms")
    against_scipy("reference plant, 5 days", plant.with_values({"run.days": 5}))
    against_scipy("fixed air, 3 days of noisy load", stepfeed.load(NOISY))
    first_run()


if __name__ == "__main__":
    main()
