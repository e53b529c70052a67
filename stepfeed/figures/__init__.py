"""Figures of a result. Each is `f(result, ax=None) -> Axes`; without `ax` it opens a new pyplot figure."""

from stepfeed.figures.across_models import model_comparison
from stepfeed.figures.attribution import fate_matrix, specific_rates
from stepfeed.figures.batch import batch_n2o, batch_nitrogen, pathway_map
from stepfeed.figures.diagram import plant_diagram
from stepfeed.figures.ensembles import change_spread, emission_spread, sensitivity_ranking, share_intervals
from stepfeed.figures.flux import flux_by_hour, flux_map, flux_profile
from stepfeed.figures.pathways import pathway_rates, pathway_shares
from stepfeed.figures.profiles import nitrogen_profile, oxygen_profile
from stepfeed.figures.scenarios import scenario_emission, sweep_emission
from stepfeed.figures.trade_off import trade_off

__all__ = [
    "batch_n2o",
    "batch_nitrogen",
    "change_spread",
    "emission_spread",
    "fate_matrix",
    "flux_by_hour",
    "flux_map",
    "flux_profile",
    "model_comparison",
    "nitrogen_profile",
    "oxygen_profile",
    "pathway_map",
    "pathway_rates",
    "pathway_shares",
    "plant_diagram",
    "scenario_emission",
    "sensitivity_ranking",
    "share_intervals",
    "specific_rates",
    "sweep_emission",
    "trade_off",
]
