"""BSM2 in aquakin, with every option that brings it nearer to the benchmark."""

import aquakin
import jax.numpy as jnp
import numpy as np
from aquakin.plant.bsm import InfluentBypass, bsm2_asm1_model, bsm2_parameters, bsm2_warm_start, build_bsm2
from job import serve
from run_aquakin import dynamic_trials, influent_series

SETTLING = 200.0  # d on the constant influent, from its warm start


def plant_with(water, sludge, influent):
    plant = build_bsm2(
        water,
        sludge,
        bypass=InfluentBypass(),
        do_temperature_correction=True,
        temperature_model=aquakin.HeatBalanceTemperature(),
        settler_composition_mode="lumped_tss",
        settler_soluble_holdup=True,
    )
    plant.add_influent("feed", influent_series(water, influent, np.add(influent["TEMP"], 273.15)))
    return plant


def trials(job):
    water, sludge = bsm2_asm1_model(), aquakin.load_model("adm1")
    constant, plant = (plant_with(water, sludge, job[name]) for name in ("constant", "series"))
    parameters, end = bsm2_parameters(water, sludge), jnp.array([SETTLING])
    settled = constant.solve((0.0, SETTLING), end, parameters, y0=bsm2_warm_start(constant), forward_fast=True)
    return dynamic_trials(plant, water, parameters, settled.state[-1], job)


if __name__ == "__main__":
    serve("aquakin", trials)
