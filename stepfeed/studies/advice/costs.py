"""What an action saves and costs in a year."""

from stepfeed.results.inventory import YEAR, tonnes_per_year
from stepfeed.studies.advice.outcomes import Outcome
from stepfeed.subjects.plant import Plant

# For the keys of [prices] that a plant file leaves out: the assumed price, and what it buys.
ASSUMED_PRICES = {
    "electricity": (0.15, "kWh"),
    "carbon_source": (0.5, "kg COD"),
    "sludge": (300.0, "t of dry solids"),
    "effluent_nitrogen": (0.0, "kg N"),
}
ASSUMED_CURRENCY = "EUR"


def prices_of(plant: Plant) -> dict[str, float]:
    given = dict(plant.spec.prices)
    return {name: assumed if given[name] is None else given[name] for name, (assumed, _) in ASSUMED_PRICES.items()}


def currency_of(plant: Plant) -> str:
    return plant.spec.prices.currency or ASSUMED_CURRENCY


def money(plant: Plant, before: Outcome, after: Outcome) -> float:
    """The change in running costs, in the plant's currency a year. A saving is negative."""
    amounts = {
        "electricity": after.energy - before.energy,
        "carbon_source": after.carbon - before.carbon,
        "sludge": (after.sludge - before.sludge) / 1000,
        "effluent_nitrogen": after.discharged - before.discharged,
    }
    return YEAR * sum(price * amounts[name] for name, price in prices_of(plant).items())


def n2o_tonnes(plant: Plant, n2o: float) -> float:
    """From kg N/d to t CO2e a year."""
    return float(tonnes_per_year(n2o, plant.spec.carbon.gwp))


def net_tonnes(plant: Plant, before: Outcome, after: Outcome) -> float:
    """The change in N2O to the air, in electricity, and in a digester's methane and heat together, t CO2e a year."""
    electricity = YEAR * (after.energy - before.energy) * plant.spec.carbon.electricity / 1000
    digester = YEAR * (after.digester_co2e - before.digester_co2e) / 1000
    return n2o_tonnes(plant, after.n2o - before.n2o) + electricity + digester
