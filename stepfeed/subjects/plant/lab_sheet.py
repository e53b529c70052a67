"""BOD, solids and phosphorus from a laboratory sheet, as far as a model can use them."""

from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stepfeed.models.roles import components_with
from stepfeed.subjects.plant.fractionation import (
    ASM2D_NITROGEN,
    LAB_ERROR,
    SUBSTRATES,
    ammonium_name,
    cod_shares,
    organic,
)
from stepfeed.subjects.plant.phosphorus import PHOSPHATE
from stepfeed.subjects.plant.sampling import Sampling
from stepfeed.subjects.timeline import aligned, signal_of
from stepfeed.subjects.values import FrozenDict
from tanks_in_series.signals import Series, Signal, mean, scaled

if TYPE_CHECKING:
    from tanks_in_series import Model

SOLIDS = ("tss", "vss")
SHEET = ("bod", *SOLIDS, "tp")
ASM2D_ONLY = (*SUBSTRATES, PHOSPHATE)
BOD_PER_BIODEGRADABLE_COD = 0.65  # BOD5 of raw water, as in the IWA benchmark BSM2
INERT_SHARES = (0.05, 0.35)  # the particulate inert share of the COD that a BOD may give; assumed
VOLATILE_SHARE = 0.8  # VSS over TSS; assumed
INORGANIC_PER_COD = 0.1  # g/g in raw sewage; assumed


class Reduced(NamedTuple):
    """What fractionation takes: the `given` quantities without those of SHEET, and the shares of the COD."""

    given: Mapping[str, Signal]
    fractions: Mapping[str, float]
    warnings: tuple[str, ...]
    phosphorus: Signal | None  # in all, g/m3


def aliases(model: "Model") -> dict[str, str]:
    """The laboratory's names for single components, with the model's own."""
    alkalinity = components_with(model, "alkalinity")
    return {"ammonium": ammonium_name(model)} | ({"alkalinity": alkalinity[0]} if alkalinity else {})


def inorganic_solids(model: "Model") -> str | None:
    """The model's component for inorganic suspended solids, if it has one."""
    return next(iter(components_with(model, "inorganic_solids")), None)


@lru_cache(maxsize=8)
def reduce_sheet(
    model: "Model", given: Mapping[str, Signal], fractions: Mapping[str, float], flow: Signal, sampling: Sampling
) -> Reduced:
    """Turn BOD into COD or its inert share, and TSS and VSS into inorganic solids. Concentrations are in g/m3."""
    sheet = _Sheet(model, given, fractions, flow, sampling)
    sheet.join_substrates()
    sheet.use_bod()
    sheet.use_solids()
    if PHOSPHATE not in model.components:
        sheet.leave(("tp", PHOSPHATE), f"the model {model.name} takes no phosphorus from it")
    phosphorus = sheet.given.pop("tp", None)
    sheet.leave(("alkalinity",), f"the model {model.name} has no alkalinity")
    return Reduced(FrozenDict(sheet.given), FrozenDict(sheet.fractions), tuple(sheet.warnings), phosphorus)


class _Sheet:
    def __init__(
        self,
        model: "Model",
        given: Mapping[str, Signal],
        fractions: Mapping[str, float],
        flow: Signal,
        sampling: Sampling,
    ) -> None:
        self.model, self.flow, self.sampling = model, flow, sampling
        self.given, self.fractions = dict(given), dict(fractions)
        self.warnings: list[str] = []

    def leave(self, names: tuple[str, ...], reason: str) -> None:
        if keys := [self.sampling.key(name) for name in names if self.given.pop(name, None) is not None]:
            self.warnings.append(f"{' and '.join(keys)} went unused, since {reason}.")

    def _mean(self, name: str) -> float:
        return mean(self.given[name], 0.0, self.sampling.days, self.flow)

    def _share_of(self, part: str, whole: str) -> float:
        """The ratio of the means, since single samples of the two are seldom taken together and are noisy."""
        amount, total = self._mean(part), self._mean(whole)
        if amount > total * (1 + LAB_ERROR):
            cause = f"{part.upper()}, {amount:.4g} g/m3, is above {whole.upper()}, {total:.4g} g/m3, on average."
            mend = f"{whole.upper()} includes {part.upper()}. Check that they are not swapped, and their units."
            raise self.sampling.error(cause, mend, part, whole)
        if amount > total:
            self.warnings.append(
                f"{self.sampling.key(part)}, {amount:.4g} g/m3, is above {whole}, {total:.4g} g/m3. "
                "That is within laboratory error, so they are taken as equal."
            )
        return min(amount / total, 1.0) if total else 1.0

    def join_substrates(self) -> None:
        """An influent that was written for ASM2d keeps its COD and its nitrogen in another model."""
        given = self.given
        if not (foreign := [name for name in SUBSTRATES if name in given and name not in self.model.components]):
            return
        names = [name for name in (*ASM2D_NITROGEN, "S_A", "S_S") if name in given]
        times, columns = aligned([given[name] for name in names])
        values = dict(zip(names, columns, strict=True))
        if not given.keys() & {"tkn", "cod"}:
            given["tkn"] = signal_of(times, np.dot([ASM2D_NITROGEN.get(name, 0.0) for name in names], columns))
        given["S_S"] = signal_of(times, np.sum([values[name] for name in ("S_S", *foreign) if name in values], axis=0))
        for name in foreign:
            del given[name]

    def use_bod(self) -> None:
        given, shares = self.given, cod_shares(self.model, self.fractions)
        if "bod" not in given:
            return
        if parts := [name for name in organic(self.model) if name in given]:
            return self.leave(("bod",), f"the COD's parts are given ({', '.join(parts)})")
        degradable = 1 - shares.get("S_I", 0.0) - shares.get("X_I", 0.0)
        if "cod" not in given and degradable > 0:
            given["cod"] = scaled(given.pop("bod"), ratio := 1 / (BOD_PER_BIODEGRADABLE_COD * degradable))
            self.warnings.append(
                f"There is BOD but no COD, so the COD is assumed to be {ratio:.3g} times the BOD5, or "
                f"{self._mean('cod'):.4g} g/m3. Set {self.sampling.key('cod')} if it is measured."
            )
        elif "X_I" in self.fractions or "cod" not in given:
            self.leave(("bod",), "influent.fractions.X_I sets the inert share of the COD")
        else:
            self._inert_share(shares)

    def _inert_share(self, shares: Mapping[str, float]) -> None:
        ratio = self._share_of("bod", "cod")
        del self.given["bod"]
        implied = 1 - shares.get("S_I", 0.0) - ratio / BOD_PER_BIODEGRADABLE_COD
        room = shares.get("X_I", 0.0) + shares["X_S"]
        self.fractions["X_I"] = share = min(max(implied, INERT_SHARES[0]), INERT_SHARES[1], room)
        if abs(share - implied) > 0.05:
            self.warnings.append(
                f"{self.sampling.key('bod')} is {ratio:.2g} of the COD, and 0.4 to 0.55 is usual in sewage. "
                f"The inert particles were held to {100 * share:.0f} % of the COD. Check both values."
            )

    def use_solids(self) -> None:
        given, inorganic, key = self.given, inorganic_solids(self.model), self.sampling.key
        if inorganic is None:
            return self.leave(SOLIDS, f"the model {self.model.name} has no inorganic solids; its MLSS leaves them out")
        if inorganic in given:
            return self.leave(SOLIDS, f"{inorganic} is given")
        if "tss" in given and "vss" in given:
            given[inorganic] = self._difference()
        elif "tss" in given or "vss" in given:
            name, missing, share = ("tss", "vss", 1.0) if "tss" in given else ("vss", "tss", VOLATILE_SHARE)
            given[inorganic] = scaled(given[name], (1 - VOLATILE_SHARE) / share)
            self.warnings.append(f"VSS is assumed to be {100 * VOLATILE_SHARE:g} % of TSS. Set {key(missing)}.")
        elif "cod" in given:
            given[inorganic] = scaled(given["cod"], INORGANIC_PER_COD)
            self.warnings.append(
                f"There is no TSS, so the inorganic solids in the MLSS rest on an assumed {self._mean(inorganic):.3g} "
                f"g/m3, as in raw sewage. Set {key('tss')} and {key('vss')}."
            )
        for name in SOLIDS:
            given.pop(name, None)

    def _difference(self) -> Signal:
        """TSS less VSS, sample by sample if they were measured together."""
        volatile, pair = self._share_of("vss", "tss"), [self.given[name] for name in SOLIDS]
        times, (total, organic_part) = aligned(pair)
        together = all(isinstance(one, Series) and len(one.times) == len(times) for one in pair)
        if together and (organic_part <= total).all():
            return signal_of(times, total - organic_part)
        return scaled(pair[0], 1 - volatile)
