"""The effluent that an action must keep to."""

from collections.abc import Mapping
from typing import NamedTuple

from stepfeed.io.formatting import number
from stepfeed.studies.advice.outcomes import PHOSPHORUS, Outcome
from stepfeed.subjects.plant import Plant

NO_WORSE = 1.02  # times today's value, for a limit that is broken already
# Without a permit, each may rise by this much (g N/m3), or by this share if that is more. Assumed.
ALLOWANCES = {"ammonium": 1.0, "nitrite": 0.3, "total_nitrogen": 1.0}
PHOSPHORUS_ALLOWANCE = 0.3  # g P/m3
ALLOWED_SHARE = 0.1
TRACE = 1e-3  # g N/m3
USUAL_AMMONIUM = 2.0  # g N/m3; up to this is always allowed without a permit


class Limits(NamedTuple):
    most: Mapping[str, float]  # g N/m3, by the keys of [limits]
    warnings: list[str]  # where they are not simply the permit's

    def broken(self, outcome: Outcome) -> list[str]:
        return [name for name, most in self.most.items() if outcome.effluent[name] > most]

    def scaled(self, rough: Outcome, exact: Outcome) -> "Limits":
        """For runs like `rough`, which stand in for runs like `exact`: peaks of load raise the mean effluent."""
        ratios = {name: (rough.effluent[name] + TRACE) / (exact.effluent[name] + TRACE) for name in self.most}
        return self._replace(most={name: most * ratios[name] for name, most in self.most.items()})


def label(name: str) -> str:
    return name.replace("_", " ")


def limits_for(plant: Plant, today: Outcome) -> Limits:
    """The permit, eased where the plant breaks it today, and completed so that nitrification is never given up."""
    permit = {name: limit for name, limit in plant.spec.limits if limit is not None}
    most, warnings = dict(permit), []
    for name, limit in permit.items():
        if (now := today.effluent[name]) > limit:
            most[name] = NO_WORSE * now
            warnings.append(
                f"The plant breaks its limit on {label(name)} already, with {number(now)} g N/m3 against {limit:g}. "
                "Actions that make it worse are left out. Meet the permit first: `stepfeed optimize` looks for a way."
            )
    guarded = ["ammonium"] if permit.keys() & {"ammonium", "total_nitrogen"} else list(ALLOWANCES)
    if missing := [name for name in guarded if name not in permit]:
        for name in missing:
            now = today.effluent[name]
            least = USUAL_AMMONIUM if name == "ammonium" else 0.0
            most[name] = round(max(now + max(ALLOWANCES[name], ALLOWED_SHARE * now), least), 1)
        assumed = ", ".join(f"{label(name)} {most[name]:g}" for name in missing)
        warnings.append(
            f"Limits that the plant file leaves out are assumed, a little above today's effluent: {assumed} g N/m3. "
            "Add [limits] to use your permit's."
        )
    if (phosphorus := today.effluent.get(PHOSPHORUS)) is not None:
        most[PHOSPHORUS] = round(phosphorus + max(PHOSPHORUS_ALLOWANCE, ALLOWED_SHARE * phosphorus), 1)
        warnings.append(f"Actions that take the effluent's phosphorus above {most[PHOSPHORUS]:g} g/m3 are left out.")
    return Limits(most, warnings)
