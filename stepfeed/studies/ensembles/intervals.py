"""How far a plant's answers could be off, and how sure a difference between two scenarios is."""

import json
import math
import os
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any

import xarray as xr
from scipy.stats import qmc

from stepfeed.errors import InputError
from stepfeed.studies.ensembles.fitted import read_calibration
from stepfeed.studies.ensembles.headline import plausible_ensemble, stand_in
from stepfeed.studies.ensembles.members import Job
from stepfeed.studies.ensembles.running import MOST_MEMBERS, announced, is_steady, require_whole, run_ensemble
from stepfeed.studies.ensembles.spreads import Vary, chosen_spreads, values_at
from stepfeed.studies.evaluation import Evaluator
from stepfeed.studies.holding import fixed_settings
from stepfeed.subjects.plant import Plant
from stepfeed.subjects.subject import pinned

FEW_MEMBERS = 200  # five then lie beyond each end of a 95 % interval


def uncertainty(
    plant: Plant,
    vary: Vary | None = None,
    *,
    calibration: str | PathLike[str] | None = None,
    published: bool | None = None,
    model_ranges: bool = False,
    versus: Mapping[str, Any] | None = None,
    hold: Sequence[str] = (),
    samples: int = 1024,
    seed: int = 0,
    dynamic: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | PathLike[str] | None = None,
    progress: Callable[[float], None] | None = None,
) -> xr.Dataset:
    """Run `plant` for a number of quasi-random `samples` of what is uncertain, and return figures for each `member`.

    By default that is all that is plausible: the model, its parameters, the influent and the gas transfer. Naming a
    source samples that instead: `vary` gives ranges by dotted key, `calibration` a calibration.json, `published` the
    model's standard errors, and `model_ranges` the ranges of the model file beside those errors.

    `versus` holds the keys in which a second scenario differs, and `hold` is as in `compare`. `scheduler` is a Dask
    scheduler's address. With a `checkpoint` folder, the same call goes on where it was interrupted. A failed member
    is NaN.
    """
    require_whole(samples, 2, MOST_MEMBERS, "samples")
    require_whole(seed, 0, 2**31 - 2, "seed")
    if hold and not versus:
        cause = "There is no second scenario in which to hold anything."
        raise InputError(cause, "Add --versus KEY=VALUE or --ras-split F, or leave this out.", key="hold")
    fitted = None if calibration is None else read_calibration(calibration, plant)
    if fitted:
        plant = plant.with_values({spread.key: spread.centre for spread in fitted.spreads})
    is_default = isinstance(plant, Plant) and not (vary or fitted or model_ranges) and published is None
    spreads = (
        [] if is_default else chosen_spreads(plant, vary, published, model_ranges, fitted.spreads if fitted else ())
    )

    changes = {key: os.fspath(x) if isinstance(x, PathLike) else x for key, x in (versus or {}).items()}
    steady = is_steady(plant, dynamic)
    if is_default and steady:
        plant, steady = stand_in(plant)
    job = Job(steady, changes, (hold,) if isinstance(hold, str) else tuple(hold))
    facts = {"ensemble": "uncertainty", "seed": str(seed), "versus": json.dumps(job.versus, default=str)}
    if versus and isinstance(plant, Plant):
        facts["held"] = fixed_settings(job.plants(plant)[0], {"baseline": {}, "alternative": job.versus})
    evaluator = Evaluator(pinned(plant, [job.versus]), workers, scheduler, checkpoint)
    if is_default:
        result = plausible_ensemble(evaluator, job, samples, seed, progress)
    else:
        shares = qmc.Sobol(len(spreads), seed=seed).random_base2(math.ceil(math.log2(samples)))[:samples]
        values = values_at(spreads, fitted.correlate(spreads, shares) if fitted else shares)
        result = run_ensemble(evaluator, job, spreads, values, progress)

    warnings = list(fitted.warnings) if fitted else []
    warnings += [f"{key} is sampled in the baseline only." for key in result["key"].values if key in job.versus]
    if samples < FEW_MEMBERS:
        warnings.append(f"With {samples} members the ends of a 95 % interval are rough. Use {FEW_MEMBERS} or more.")
    return announced(result.assign_attrs(facts), warnings)
