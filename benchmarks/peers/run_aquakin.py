"""BSM1 in aquakin, with the layered settler."""

import aquakin
import jax.numpy as jnp
import numpy as np
from aquakin.plant.bsm import bsm1_warm_start, build_bsm1
from aquakin.plant.bsm.bsm2 import BSM2_ASM1_PARAMETERS
from aquakin.plant.influent import InfluentSeries
from job import serve, timed, trial

TOLERANCES = (1e-1, 1e-2, 1e-3)
SOLIDS = ("XI", "XS", "XB_H", "XB_A", "XP")


def influent_series(model, influent, kelvin=None):
    absent = [0.0] * len(influent["t"])
    concentrations = jnp.array([influent.get(name.replace("_", ""), absent) for name in model.species]).T
    warmth = None if kelvin is None else jnp.array(kelvin)
    return InfluentSeries(jnp.array(influent["t"]), jnp.array(influent["Q"]), concentrations, model, T=warmth)


def plant_with(model, influent):
    plant = build_bsm1(model, use_takacs=True)
    plant.add_influent("feed", influent_series(model, influent))
    return plant


def trials(job):
    model = aquakin.load_model("asm1")
    constant, plant = plant_with(model, job["constant"]), plant_with(model, job["series"])
    # Its ASM1 defaults are the textbook's. BSM1 and BSM2 share these, which hold as they stand at its default 20 °C.
    parameters = constant.parameter_values({f"asm1.{name}": value for name, value in BSM2_ASM1_PARAMETERS.items()})
    names = [name.replace("_", "") for name in model.species]
    for setting, seed in {"a cold": constant.initial_state(), "its warm": bsm1_warm_start(constant)}.items():
        seconds, start = timed(lambda seed=seed: constant.steady_state(parameters, seed).state.block_until_ready())
        tank = dict(zip(names, constant.states_by_unit(start)["tank5"].tolist(), strict=True))
        yield trial("steady", f"from {setting} start", seconds, tank)
    yield from dynamic_trials(plant, model, parameters, start, job)


def dynamic_trials(plant, model, parameters, start, job):
    times = jnp.array(job["times"])
    for rtol in TOLERANCES:

        def solve(rtol=rtol):
            # forward_fast is what its manual recommends where no gradient is needed.
            solution = plant.solve((0.0, job["times"][-1]), times, parameters, y0=start, rtol=rtol, forward_fast=True)
            solution.state.block_until_ready()
            return solution

        seconds, solution = timed(solve)
        effluent = dict(zip(model.species, np.asarray(plant.stream(solution, "effluent", parameters).C).T, strict=True))
        effluent["TSS"] = 0.75 * sum(effluent[name] for name in SOLIDS)
        values = {name: effluent[name].tolist() for name in ("SNH", "SNO", "TSS")}
        yield trial("dynamic", f"forward_fast, rtol {rtol:g}", seconds, values)


if __name__ == "__main__":
    serve("aquakin", trials)
