"""The site preference of N2O, which is linear in its traced pools."""

from typing import TYPE_CHECKING

import numpy as np

from stepfeed.models.roles import PATHWAYS
from tanks_in_series.signals import Floats

if TYPE_CHECKING:
    from stepfeed.subjects.plant.isotopes import SitePreference
    from tanks_in_series import Observation

BY_TANK, IN_ALL = "n2o_site_preference", "total_n2o_site_preference"
PER_MILLE = "1e-3"
_NONE = 1e-12  # g/m3 of N2O
_LEAST_WEIGHT = 1e-12  # kg N/d; where nothing is emitted, all count alike


def site_preference(sources: "SitePreference", observed: "Observation") -> Floats:
    """Of the N2O that each tank holds, and so strips, in per mille. NaN where there is none."""
    pools, stripped, made = observed.tags.copy(), -observed.tag_transfer, len(PATHWAYS)
    # At one moment stripping is in proportion to the pools. In a mean it weights each moment by its emission.
    # The last pool is left as it is, since its transfer is net of what the air gives.
    held, emitted = (part[..., :made].sum(axis=-1, keepdims=True) for part in (pools, stripped))
    np.divide(stripped[..., :-1] * held, emitted, out=pools[..., :-1], where=emitted > 0)
    values = [*(getattr(sources, pathway) for pathway in PATHWAYS), -sources.reduction, sources.external]
    whole = held[..., 0] + pools[..., -1]
    return pools @ values / np.where(whole > _NONE, whole, np.nan)


def emission_weights(emission: Floats) -> Floats:
    """How much each place or time counts in a site preference. One that takes N2O up from the air does not."""
    return np.maximum(emission, _LEAST_WEIGHT)


def of_all_tanks(by_tank: Floats, emission: Floats) -> Floats:
    """The site preference of all that is emitted. Tanks are the last axis."""
    weights = emission_weights(emission) * np.isfinite(by_tank)
    total = weights.sum(axis=-1)
    return np.nansum(by_tank * weights, axis=-1) / np.where(total > 0, total, np.nan)
