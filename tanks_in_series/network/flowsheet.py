"""What the engine is asked to solve: units in flow order, and the water that joins them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from stripping import SURFACE_KLA, Gas
from tanks_in_series.model.gujer import Model
from tanks_in_series.model.kinetics import Tracing
from tanks_in_series.signals import Floats, Signal
from tanks_in_series.units.unit import Unit


@dataclass(frozen=True)
class Pumping:
    """A flow of `fixed` (m3/d) plus `ratio` times the influent's flow at that moment."""

    fixed: Signal = 0.0
    ratio: Signal = 0.0


@dataclass(frozen=True)
class Stream:
    """An inflow (m3/d) with its concentrations (g/m3), and the share of it that each unit takes, from the first on."""

    flow: Signal
    concentrations: Mapping[str, Signal]
    shares: Sequence[float] | Floats = (1.0,)


@dataclass(frozen=True)
class Edge:
    """Water from one unit to another, or with no `target`, out of the plant. Units count from 0.

    It carries `share` of a pumped flow, of the flowsheet's "waste" flow, of what is "drawn" by the source itself,
    or of the "rest" that leaves the source. It counts in each of the `meters` that it names. With none, what leaves
    the plant is effluent, and an `underflow` is waste sludge if it leaves and return sludge if it stays. The waste flow
    is always waste sludge.
    """

    source: int
    target: int | None
    flow: Pumping | Literal["rest", "waste", "drawn"] = "rest"
    share: float = 1.0
    underflow: bool = False
    meters: tuple[str, ...] = ()


@dataclass(frozen=True)
class Flowsheet:
    """A unit with no edge for the "rest" sends it to the next unit, and the last to the effluent.

    The first stream is the influent. With `sludge_age` (d), `steady_state` finds the `waste` flow (m3/d) that gives it.
    """

    model: Model
    units: Sequence[Unit]
    streams: Sequence[Stream]
    edges: Sequence[Edge] = ()
    temperature: Signal = 20.0  # °C of the streams, and of all the water unless it `carries_heat`
    carries_heat: bool = False
    waste: Signal = 0.0
    sludge_age: float | None = None
    surface_kla: float = SURFACE_KLA  # 1/d, while a switch has the air off
    pressure: float = 1.0  # atmospheres
    oxygen_saturation: float | None = None  # g/m3
    saturation_temperature: float | None = None  # °C at which that holds, if it follows the temperature
    gases: Mapping[str, Gas] = field(default_factory=dict)  # constants that replace those of `stripping.GASES`
    saturating: Sequence[str] | None = None  # the gases for which a tank's `air_per_kla` counts, if not all
    constant: Sequence[str] = ()  # components that no process changes
    tracing: Tracing | None = None


def sludge_edges(clarifier: int, returned: Pumping, shares: Sequence[float] | Floats = (1.0,)) -> list[Edge]:
    """A clarifier's underflow: the waste flow, and the `returned` sludge with each unit's share of it."""
    edges = [Edge(clarifier, unit, returned, share, underflow=True) for unit, share in enumerate(shares) if share]
    return [*edges, Edge(clarifier, None, "waste", underflow=True)]
