"""Laboratory values and ASM1 components, turned into a model's components with the same COD and nitrogen."""

from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from stepfeed.errors import InputError, suggest
from stepfeed.subjects.plant.sampling import Sampling
from stepfeed.subjects.timeline import aligned, signal_of
from tanks_in_series.signals import Floats, Series, Signal, mean

if TYPE_CHECKING:
    from tanks_in_series import Model

LAB = ("cod", "tkn")
ASM1_ONLY = ("S_ND", "X_ND", "X_P", "X_BA")
# Shares of the COD are those of the IWA benchmark's influent, rounded; X_S takes the rest. The last two are assumed:
# ammonium over TKN, and the dissolved share of the organic nitrogen that no other component holds.
FRACTIONS = {"S_S": 0.18, "S_I": 0.08, "X_I": 0.13, "X_H": 0.07, "ammonium": 0.7, "S_ND": 0.4}
ALKALINITY = 7.0  # mol/m3, as in the IWA benchmark
_ASM1_NITROGEN = {"S_ND": 1.0, "X_ND": 1.0, "X_H": 0.08, "X_BH": 0.08, "X_BA": 0.08, "X_I": 0.06, "X_P": 0.06}
_AOB_SHARE = 0.75  # of ASM1's nitrifiers; assumed
# ASM2d divides S_S, as in the IWA benchmark's A2O plant, and has its own nitrogen contents.
SUBSTRATES = {"S_F": 0.6, "S_A": 0.4}
ASM2D_NITROGEN = {"S_NH4": 1.0, "S_F": 0.03, "S_I": 0.01, "X_S": 0.04, "X_I": 0.02, "X_H": 0.07}
ORGANIC_NITROGEN = ("S_ND", "X_ND")
LAB_ERROR = 0.1  # a part may exceed its whole by less than this share before it is refused; assumed
_ROUNDING = 1e-9


def ammonium_name(model: "Model") -> str:
    """What the model calls ammonium."""
    return "S_NH" if "S_NH" in model.components and "S_NH4" not in model.components else "S_NH4"


@lru_cache(maxsize=16)
def organic(model: "Model") -> tuple[str, ...]:
    """The components that a COD test measures."""
    return tuple(name for name, cod in zip(model.components, model.content("COD"), strict=True) if cod > 0)


def substrates(model: "Model") -> dict[str, float]:
    """The components that readily biodegradable substrate divides into, with their shares."""
    return (
        SUBSTRATES if "S_S" not in model.components and SUBSTRATES.keys() <= model.components.keys() else {"S_S": 1.0}
    )


def displaced(model: "Model", constants: Collection[str], measured: Collection[str]) -> list[str]:
    """The given quantities that must be left out, since others describe the same matter."""
    parts = {*organic(model), "X_P", "X_BA", "S_S", *SUBSTRATES}
    unused: set[str] = set()
    if set(ASM1_ONLY) & set(measured):
        unused = {*parts, *ASM1_ONLY, *LAB}
    elif "cod" in measured or ("cod" in constants and "X_S" not in measured):
        unused = {*parts, *ORGANIC_NITROGEN}
    elif "X_S" in measured:
        unused = {"cod"}
    if "tkn" in measured:
        unused |= {ammonium_name(model), *ORGANIC_NITROGEN}
    found = [name for name in constants if name in unused and name not in measured]
    return found + (["cod"] if "cod" in measured and "X_S" in measured else [])


@lru_cache(maxsize=8)
def fractionate(
    model: "Model", given: Mapping[str, Signal], fractions: Mapping[str, float], sampling: Sampling
) -> tuple[dict[str, Signal], tuple[str, ...]]:
    """The model's components (g/m3) from the `given` quantities, and warnings about what was assumed."""
    if all(name in model.components for name in given):
        return dict(given), ()
    return _Split(model, given, fractions, sampling).components()


def check_fractions(model: "Model", fractions: Mapping[str, float]) -> None:
    """Refuse shares that name nothing, or that leave less than nothing for X_S."""
    known = [*(name for name in organic(model) if name != "X_S"), "S_S", "ammonium", "S_ND"]
    for name in fractions:
        if name not in known:
            mend = "X_S takes what the others leave." if name == "X_S" else suggest(name, known)
            raise InputError("This is not a fraction that can be set.", mend, key=f"influent.fractions.{name}")
    if fractions.get("ammonium") == 0:
        raise InputError("The share is zero.", "Give one above zero.", key="influent.fractions.ammonium")
    shares = cod_shares(model, fractions)
    if shares.pop("X_S") < -_ROUNDING:
        listed = ", ".join(f"{name} {share:g}" for name, share in shares.items())
        raise InputError(f"The shares of the COD add up to over 1: {listed}.", "Lower them.", key="influent.fractions")


def cod_shares(model: "Model", fractions: Mapping[str, float]) -> dict[str, float]:
    """Each component's share of the COD."""
    usual = FRACTIONS | {"X_BH": FRACTIONS["X_H"]}
    usual |= {name: share * fractions.get("S_S", FRACTIONS["S_S"]) for name, share in substrates(model).items()}
    shares = {name: share for name, share in (usual | dict(fractions)).items() if name in organic(model)}
    return shares | {"X_S": 1 - sum(shares.values())}


class _Split:
    """Works on the values at every time at which anything is sampled, so the totals hold in between too."""

    def __init__(
        self, model: "Model", given: Mapping[str, Signal], fractions: Mapping[str, float], sampling: Sampling
    ) -> None:
        self.model, self.given, self.fractions, self.sampling = model, given, fractions, sampling
        self.ammonium = ammonium_name(model)
        self.nitrogen = dict(zip(model.components, model.content("N").tolist(), strict=True))
        self.alkalinity = next((name for name, c in model.components.items() if c.role == "alkalinity"), None)
        involved = {*organic(model), *ASM1_ONLY, *LAB, "S_S", self.ammonium, self.alkalinity}
        names = [name for name in given if name in involved]
        self.times, columns = aligned([given[name] for name in names])
        self.values = dict(zip(names, columns, strict=True))
        self.zero = np.zeros(len(self.times))
        # The samples that bear on the run: those within it, and the nearest on either side.
        first = max(int(self.times.searchsorted(0.0, "right")) - 1, 0)
        self.in_run = np.zeros(len(self.times), bool)
        self.in_run[first : self.times.searchsorted(sampling.days) + 1] = True
        self.warnings: list[str] = []

    def components(self) -> tuple[dict[str, Signal], tuple[str, ...]]:
        if missing := [
            name for name in (self.ammonium, *substrates(self.model), "X_S", "X_I") if name not in self.nitrogen
        ]:
            cause = f"Laboratory and ASM1 values cannot be converted for a model without {', '.join(missing)}."
            raise InputError(cause, "Give the model's own components.", key=self.sampling.prefix[:-1])
        if "S_S" in self.values and "S_S" not in self.nitrogen:
            column = self.values.pop("S_S")
            self.values |= {name: self.values.get(name, 0.0) + share * column for name, share in SUBSTRATES.items()}
        tkn = self._tkn()
        if "cod" in self.values:
            self._split_cod(self.values.pop("cod"))
        elif "tkn" in self.given and not self.values.keys() & set(organic(self.model)):
            raise InputError("The influent has TKN but no COD.", "Add cod, as a number or a column.", key="influent")
        self._rename_asm1()
        if self.alkalinity and self.alkalinity not in self.values:
            self.values[self.alkalinity] = self.zero + ALKALINITY
            self.warnings.append(
                f"The influent has no alkalinity, so {ALKALINITY:g} mol/m3 is assumed. Set influent.alkalinity."
            )
        if tkn is not None:
            self._split_nitrogen(tkn)
        kept = {name: signal for name, signal in self.given.items() if name in self.nitrogen}
        split = {name: signal_of(self.times, values) for name, values in self.values.items()}
        return kept | split, tuple(self.warnings)

    def _when(self, flags: Floats | np.ndarray) -> tuple[int, str]:
        place = int(flags.argmax())
        others = f" (and at {flags.sum() - 1} other times)" * bool(flags.sum() > 1)
        return place, f" at {self.sampling.at(self.times[place])}{others}" * (len(self.times) > 1)

    def _tkn(self) -> Floats | None:
        """The nitrogen to share out, or None if the components stand as they are."""
        values, share = self.values, self.fractions.get("ammonium", FRACTIONS["ammonium"])
        if "tkn" in values:
            tkn = values.pop("tkn")
            if self.ammonium in values:
                self._check_ammonium(tkn)
                self._question_detail()
            values.setdefault(self.ammonium, share * tkn)
            return tkn
        if values.keys() & set(ORGANIC_NITROGEN) and "cod" not in values:
            if all(name in self.nitrogen for name in ORGANIC_NITROGEN):
                return None
            contents = _ASM1_NITROGEN | {self.ammonium: 1.0, "X_AOB": 0.08, "X_NOB": 0.08}
            return sum((contents.get(name, 0.0) * column for name, column in values.items()), self.zero)
        if "cod" not in values:
            return None
        if self.ammonium not in values:
            raise InputError("The influent has COD but no nitrogen.", "Add tkn, ammonium or both.", key="influent")
        if "ammonium" not in self.fractions:
            self.warnings.append(
                f"The influent has no TKN, so ammonium is assumed to be {100 * share:g} % of it. "
                "Set influent.tkn or influent.fractions.ammonium."
            )
        return values[self.ammonium] / share

    def _check_ammonium(self, tkn: Floats) -> None:
        """Only values that were measured together can contradict each other; a line between samples may not."""
        pair, ammonium = (self.given[self.ammonium], self.given["tkn"]), self.values[self.ammonium]
        above = self.in_run & (ammonium > tkn * (1 + _ROUNDING))
        if not above.any():
            return
        clocks = [signal.times for signal in pair if isinstance(signal, Series)]
        together = np.all([np.isin(self.times, clock) for clock in clocks], axis=0) if clocks else True
        alike = not clocks or (len(clocks) == 2 and max(map(len, clocks)) <= 3 * min(map(len, clocks)))
        mend = "TKN includes ammonium. Correct the value, or if ammonium is given as the ion, say so in its unit."
        contradicted = above & together & alike
        beyond_error = contradicted & (ammonium > tkn * (1 + LAB_ERROR - _ROUNDING))
        place, when = self._when(next(flags for flags in (beyond_error, contradicted, above) if flags.any()))
        cause = f"Ammonium, {ammonium[place]:.4g} g N/m3, is above TKN, {tkn[place]:.4g} g N/m3{when}."
        if beyond_error.any():
            raise self.sampling.error(cause, mend, "tkn", self.ammonium, day=self.times[place])
        means = [mean(signal, 0.0, self.sampling.days) for signal in pair]
        if means[0] > means[1] * (1 + LAB_ERROR):
            cause = f"Ammonium, {means[0]:.4g} g N/m3 on average, is above TKN, {means[1]:.4g} g N/m3."
            raise self.sampling.error(cause, mend, "tkn", self.ammonium)
        reason = "That is within laboratory error" if contradicted.any() else "They are sampled at different times"
        self._warn(f"{cause} {reason}; TKN sets the load.", place, "tkn", self.ammonium)

    def _warn(self, text: str, place: int, *names: str) -> None:
        self.warnings.append(self.sampling.warning(text, *names, day=self.times[place]))

    def _question_detail(self) -> None:
        ammonium, tkn = (np.size(getattr(self.given[name], "times", 0)) for name in (self.ammonium, "tkn"))
        if ammonium > 3 * tkn and "X_ND" not in self.nitrogen:
            self.warnings.append(
                "The nitrogen load follows TKN, so the finer course of ammonium is lost. To follow ammonium, "
                "leave tkn out and set influent.fractions.ammonium to the usual ratio of the two."
            )

    def _split_cod(self, cod: Floats) -> None:
        stated = [name for name in self.values if name in (*organic(self.model), "X_P", "X_BA")]
        rest = cod - sum((self.values[name] for name in stated), self.zero)
        if (short := self.in_run & (rest < -_ROUNDING)).any():
            beyond_error = short & (rest < -LAB_ERROR * cod - _ROUNDING)
            place, when = self._when(beyond_error if beyond_error.any() else short)
            cause = f"COD, {cod[place]:.4g} g/m3, is less than its parts ({', '.join(stated)}){when}."
            if beyond_error.any():
                mend = "Correct the values, or leave one of them out."
                raise self.sampling.error(cause, mend, "cod", *stated, day=self.times[place])
            self._warn(f"{cause} That is within laboratory error; the parts set the load.", place, "cod", *stated)
        shares = {name: max(s, 0.0) for name, s in cod_shares(self.model, self.fractions).items() if name not in stated}
        shares = shares if any(shares.values()) else {"X_S": 1.0}
        self.values |= {name: rest.clip(min=0) * share / sum(shares.values()) for name, share in shares.items()}

    def _rename_asm1(self) -> None:
        aob, nob = ([name for name, c in self.model.components.items() if c.role == role] for role in ("aob", "nob"))
        nitrifiers = {aob[0]: _AOB_SHARE, nob[0]: 1 - _AOB_SHARE} if aob and nob else {(aob or ["X_I"])[0]: 1.0}
        for name, heirs in (("X_P", {"X_I": 1.0}), ("X_BA", nitrifiers)):
            if name in self.values and name not in self.nitrogen:
                column = self.values.pop(name)
                self.values |= {heir: self.values.get(heir, 0.0) + share * column for heir, share in heirs.items()}

    def _split_nitrogen(self, tkn: Floats) -> None:
        values, contents = self.values, self.nitrogen
        measured = values.pop(self.ammonium, self.zero)
        for name in ORGANIC_NITROGEN:
            values.pop(name, None)
        free = tkn - sum((contents[name] * column for name, column in values.items()), self.zero)
        *_, plain = substrates(self.model)
        if (free < 0).any() and "X_S" in values and (saving := contents["X_S"] - contents[plain]) > 0:
            moved = np.clip(-free / saving, 0, values["X_S"])
            values["X_S"], values[plain] = values["X_S"] - moved, values.get(plain, 0.0) + moved
            free = free + moved * saving
            if (flags := self.in_run & (moved > 0)).any():
                self.warnings.append(
                    f"TKN is too low for the nitrogen in the model's X_S{self._when(flags)[1]}, so up to "
                    f"{moved[flags].max():.3g} g/m3 of X_S enters as {plain}. COD and nitrogen are unchanged."
                )
        if (short := self.in_run & (free < -_ROUNDING)).any():
            place, when = self._when(short)
            raise self.sampling.error(
                f"TKN, {tkn[place]:.4g} g N/m3, is less than the {tkn[place] - free[place]:.4g} g N/m3 "
                f"that the inert matter and biomass in the COD hold{when}.",
                "Check the nitrogen and COD values, or lower X_I and X_H in influent.fractions.",
                "tkn",
                "cod",
                self.ammonium,
                day=self.times[place],
            )
        free = free.clip(min=0)
        pools = [name for name in ORGANIC_NITROGEN if name in contents]
        values[self.ammonium] = np.minimum(measured, free) if pools else free
        dissolved = self.fractions.get("S_ND", FRACTIONS["S_ND"]) if len(pools) == 2 else 1.0
        for name, share in zip(pools, (dissolved, 1 - dissolved), strict=False):
            values[name] = share * (free - values[self.ammonium])
        if self.alkalinity:  # Ammonification frees a mole of alkalinity for each mole of nitrogen.
            values[self.alkalinity] = values[self.alkalinity] + (values[self.ammonium] - measured) / 14
