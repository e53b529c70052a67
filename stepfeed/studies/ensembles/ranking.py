"""Which of the uncertain keys matter most."""

from collections.abc import Callable
from os import PathLike

import numpy as np
import xarray as xr

from stepfeed.errors import InputError, suggest
from stepfeed.simulation import solve
from stepfeed.studies.ensembles.members import Job, measure
from stepfeed.studies.ensembles.methods import METHODS, Local, Method
from stepfeed.studies.ensembles.reading import FLAGS, quantities
from stepfeed.studies.ensembles.running import MOST_MEMBERS, announced, is_steady, require_whole, run_ensemble
from stepfeed.studies.ensembles.spreads import Vary, chosen_spreads
from stepfeed.studies.evaluation import Evaluator
from stepfeed.subjects.plant import Plant
from tanks_in_series.signals import Floats

FEWEST_GROUPS = 4


def sensitivity(
    plant: Plant,
    vary: Vary | None = None,
    *,
    method: str = "morris",
    target: str | None = None,
    published: bool | None = None,
    model_ranges: bool = False,
    samples: int | None = None,
    seed: int = 0,
    dynamic: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | PathLike[str] | None = None,
    progress: Callable[[float], None] | None = None,
) -> xr.Dataset:
    """Indices on (quantity, key) by the `method` "local", "morris" or "sobol", and the members that they come from.

    `target` is the quantity that the report ranks by: the emission factor, unless another is named. `samples` counts
    Morris's trajectories or Sobol's base samples. `vary`, `published` and `model_ranges` say what is
    uncertain, as in `uncertainty`.
    """
    if (method := method.casefold()) not in METHODS:
        raise InputError(f"There is no method '{method}'.", suggest(method, METHODS), key="method")
    require_whole(seed, 0, 2**31 - 2, "seed")
    spreads, job = chosen_spreads(plant, vary, published, model_ranges), Job(is_steady(plant, dynamic))
    way = METHODS[method](plant, spreads, seed)
    if samples is not None:
        if isinstance(way, Local):
            raise InputError("The local method draws no samples.", "Leave this out.", key="samples")
        require_whole(samples, FEWEST_GROUPS, MOST_MEMBERS // (len(spreads) + 2), "samples")
    if target is not None:
        _require_target(target, plant, job)
    design = way.design(samples or way.usual_samples)
    result = run_ensemble(Evaluator(plant, workers, scheduler, checkpoint), job, spreads, design, progress)

    outputs = {name: quantity.values[0] for name, quantity in quantities(result).items()}
    target = target or next(iter(outputs))
    warnings = way.warnings + _losses(way, outputs[target])
    indices = np.array([_indices(way, values) for values in outputs.values()])
    result.coords["quantity"] = ("quantity", list(outputs), {"long_name": "quantity that the indices explain"})
    for i, (name, text) in enumerate(way.indices.items()):
        result[name] = (("quantity", "key"), indices[:, i], {"long_name": text})
    used = (_usable(way, values).sum() // way.group for values in outputs.values())
    result["groups_used"] = ("quantity", np.fromiter(used, np.int32), {"long_name": "whole groups of members"})
    result.attrs |= {"ensemble": "sensitivity", "method": method, "seed": str(seed), "target": target}
    result.attrs["ranked_by"] = first = next(iter(way.indices))
    if not (np.abs(result[first].sel(quantity=target)) > 0).any():
        warnings.append(f"No key changes {target}, so there is nothing to rank.")
    return announced(result, warnings)


def _require_target(target: str, plant: Plant, job: Job) -> None:
    known = [name for name in measure(plant, solve(plant, steady=job.steady)) if name not in FLAGS]
    if target not in known:
        raise InputError(f"'{target}' is not kept for this plant.", suggest(target, known, most=20), key="target")


def _usable(way: Method, outputs: Floats) -> np.ndarray:
    """The estimators compare members within a group, so a gap is never filled in: its whole group goes."""
    return np.isfinite(outputs).reshape(-1, way.group).all(axis=1).repeat(way.group)


def _indices(way: Method, outputs: Floats) -> Floats:
    usable = _usable(way, outputs)
    if not isinstance(way, Local) and usable.sum() < FEWEST_GROUPS * way.group:
        return np.full((len(way.indices), way.count), np.nan)
    return np.array(way.analyse(outputs, usable))


def _losses(way: Method, outputs: Floats) -> list[str]:
    total, kept = len(outputs) // way.group, _usable(way, outputs).sum() // way.group
    if kept == total:
        return []
    if isinstance(way, Local):
        return ["Where a step to one side failed, the slope is from the other side alone. Where both did, it is blank."]
    mend = "Narrow the ranges until no member fails."
    if kept < FEWEST_GROUPS:
        raise InputError(f"Only {kept} of {total} groups of members ran without a failure, which is too few.", mend)
    return [
        f"{total - kept} of {total} groups of {way.group} members are left out whole, since a member of each gave no "
        f"value. The indices understate the keys that cause this. {mend}"
    ]
