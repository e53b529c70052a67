"""The engine as its users see it: a solver for one flowsheet, and the states that go into it and come out."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from tanks_in_series.network.equations import Equations, layout_of
from tanks_in_series.network.flowsheet import Flowsheet
from tanks_in_series.network.observation import Observation
from tanks_in_series.network.state import StateLayout
from tanks_in_series.signals import Floats
from tanks_in_series.solvers import dynamic
from tanks_in_series.solvers.dynamic import FIRST_STEP, Progress
from tanks_in_series.solvers.fate import Fate, fate
from tanks_in_series.solvers.periodic import settle_into_cycle
from tanks_in_series.solvers.steady import continue_to_root, settled_from, steady_state, steady_state_near

METHODS = ("fast", "scipy")
_PIECE_BYTES = 2**24
_LEAST_PERIOD = 1.0  # d of inputs that are tabulated at a time


@dataclass(frozen=True, eq=False, repr=False)
class State:
    """All that a restart needs, at day `time`. It never changes, and it can be pickled."""

    time: float
    layout: StateLayout
    values: Floats
    pools: Floats  # first guesses
    switches: tuple[float, ...] = ()  # 1 for each thermostat that has the air on
    next_step: float = FIRST_STEP  # d
    waste: float = 0.0  # m3/d at a steady state, as a first guess for the next

    def at(self, time: float) -> "State":
        """The same water on another day."""
        return replace(self, time=time)

    def named(self) -> dict[str, list[float]]:
        """The state as plain lists, by names that do not depend on how it is laid out."""
        return self.layout.named(self.values) | {"switches": list(self.switches)}

    def restored(self, named: Mapping[str, Sequence[float]]) -> tuple["State", list[str]]:
        """This state with what `named` holds, and the names that it lacks or has in another length."""
        values = self.values.copy()
        lacking = self.layout.restore(values, named)
        return replace(self, values=values, switches=tuple(named["switches"])), lacking

    def __repr__(self) -> str:
        return f"<State of {len(self.layout.tanks)} tanks on day {self.time:g}>"


class Stretch(NamedTuple):
    """What a run observed at each of `times` (d), its integral until each, and the state at the end."""

    times: Floats
    samples: Observation
    integrals: Observation
    end: State

    @property
    def means(self) -> Observation:
        return self.integrals[-1] / (self.times[-1] - self.times[0])


class Steady:
    """A steady state: its `state`, what is `observed` in it, and its `waste` flow (m3/d)."""

    def __init__(self, equations: Equations, values: Floats) -> None:
        self._equations, self.observed = equations, equations.observe(0.0, values)
        self.waste = float(self.observed.waste.flow)
        self.state = State(0.0, equations.layout, values, equations.system.pools.copy(), waste=self.waste)

    @property
    def flowsheet(self) -> Flowsheet:
        """The flowsheet with its sludge age, if it has one, turned into the waste flow that gave it."""
        given = self._equations.flowsheet
        return given if given.sludge_age is None else replace(given, waste=self.waste, sludge_age=None)

    def fate(self, wasted: Sequence[str] = ()) -> Fate:
        """What becomes of the traced gas that is made in each tank. Sludge takes it by the meters `wasted`."""
        return fate(self._equations, self.state.values.copy(), wasted)

    def disturbed(self, *, warming: float = 0.0, influent: float = 1.0, pumping: float = 1.0) -> Observation:
        """Where the plant settles when warmer by `warming` (°C), or with its influent or pumped flows multiplied."""
        system = self._equations.system
        before = system.inputs.copy()
        system.inputs[system.settings["temperature_at"]] += warming
        system.inputs[system.streams["flow_at"][0]] *= influent
        for setting in ("fixed_at", "ratio_at"):
            system.inputs[system.pumps[setting]] *= pumping
        try:
            return self._equations.observe(0.0, settled_from(self._equations, self.state.values))
        finally:
            system.inputs[:] = before


class Repeating(NamedTuple):
    """The `state` at the start of a cycle, that `last` cycle, and whether it has settled so that it `repeats`."""

    state: State
    last: Stretch
    repeats: bool

    @property
    def observed(self) -> Observation:
        """The means over the cycle."""
        return self.last.means


class Solver:
    """Solves `flowsheet` by the "fast" method, or by "scipy", which is slow and checks it. It serves one thread."""

    def __init__(self, flowsheet: Flowsheet, method: str = "fast") -> None:
        self.flowsheet, self.method = flowsheet, method
        self._equations: Equations | None = None
        self._integrate: Callable[..., dynamic.Trajectory] = dynamic.integrate
        self._find_root = None
        if method == "scipy":
            from tanks_in_series.solvers import reference

            self._integrate, self._find_root = reference.integrate, reference.find_root

    def steady(self, start: float = 0.0, end: float = 1.0, *, near: State | None = None) -> Steady:
        """The steady state under the mean inputs from `start` to `end` (d), with switched air left on.

        A steady state that is `near` makes this faster. One that is not does no harm.
        """
        equations = Equations(self.flowsheet, start, end, averaged=True)
        if near is not None and self.method == "fast" and near.layout.parts == equations.layout.parts:
            if self.flowsheet.sludge_age is not None:
                equations.system.inputs[equations.system.settings["waste_at"]] = near.waste
            if (values := steady_state_near(equations, _loaded(equations, near))) is not None:
                return Steady(equations, values)
            # Near washout, whatever the failed attempt left in them could tip the search to another root.
            equations = Equations(self.flowsheet, start, end, averaged=True)
        return Steady(equations, steady_state(equations, self._find_root))

    def repeating(self, block: float, times: Floats, rtol: float) -> Repeating:
        """For inputs that repeat from day 0 to `block` (d). `times` span one cycle, which is run with this `rtol`."""
        equations = self._covering(0.0, block)
        values, repeats = settle_into_cycle(equations, times[-1], block, self._integrate)
        state = State(0.0, equations.layout, values, equations.system.pools.copy())
        return Repeating(state, self.advance(state, times, rtol=rtol), repeats)

    def filled(self, concentrations: Floats, time: float = 0.0) -> State:
        """Tanks with these concentrations (g/m3), by tank and component or by component alone."""
        equations = self._covering(time, time)
        return State(time, equations.layout, equations.state_from(concentrations), equations.system.pools.copy())

    def dosed(self, state: State, amounts: Floats) -> State:
        """The state with `amounts` (g/m3) of each component added."""
        return replace(state, values=state.values + self.filled(amounts, state.time).values, next_step=FIRST_STEP)

    def fits(self, state: State) -> bool:
        """Whether the state has this flowsheet's tanks, components and equipment."""
        return state.layout.parts == layout_of(self.flowsheet).parts

    def observe(self, state: State, *, mean_over: tuple[float, float] | None = None) -> Observation:
        """The plant in this state, under the inputs that led up to it, or under their means over a period (d)."""
        if mean_over:
            equations = Equations(self.flowsheet, *mean_over, averaged=True)
        else:
            equations = self._covering(state.time, state.time)
        return equations.observe(state.time, _loaded(equations, state), before=True)

    def advance(
        self, state: State, times: Floats, *, rtol: float | None = None, progress: Progress | None = None
    ) -> Stretch:
        """Run from `state`, at the first of `times` (d), to the last. `progress` is told the time reached."""
        equations = self._covering(times[0], times[-1])
        settings: dict[str, Any] = {} if rtol is None else {"rtol": rtol}
        values = _loaded(equations, state)
        run = self._integrate(equations, values, times, progress=progress, first_step=state.next_step, **settings)
        system = equations.system
        switches = tuple(system.inputs[system.switches["gate_at"]].tolist())
        end = State(float(times[-1]), equations.layout, run.state, system.pools.copy(), switches, run.next_step)
        return Stretch(times, run.samples, run.integrals, end)

    def in_pieces(self, state: State, times: Floats, advance: Callable[[State, Floats], Stretch]) -> Iterator[Stretch]:
        """A run by `advance`, in pieces that fit in memory. Their integrals count from the run's start."""
        length = max(_PIECE_BYTES // (2 * self._covering(times[0], times[-1]).system.buffer.nbytes), 2)
        before = None
        for first in range(0, len(times), length):
            overlap = min(first, 1)  # each piece starts where the one before ended
            run = advance(state, times[first - overlap : first + length])
            if before is not None:
                run.integrals.buffer += before
            state, before = run.end, run.integrals.buffer[-1].copy()
            yield Stretch(run.times[overlap:], run.samples[overlap:], run.integrals[overlap:], state)

    def compile(self) -> None:
        """Compile or load all that solving needs."""
        equations = Equations(self.flowsheet, averaged=True)
        state = np.zeros(equations.layout.size)
        equations.derivative(0.0, state)
        continue_to_root(equations, state, 1.0, 0)
        with np.errstate(invalid="ignore"):
            dynamic.integrate(equations, state, np.zeros(1))

    def _covering(self, start: float, end: float) -> Equations:
        """Equations whose table of inputs covers this time. Each new table is longer, so that few are made."""
        first, last = self._equations.period if self._equations else (np.inf, np.inf)
        if self._equations is None or start < first or end > last:
            length = max(2 * (last - first) if start >= first else 0.0, _LEAST_PERIOD)
            self._equations = Equations(self.flowsheet, start, max(end, start + length))
        return self._equations


def _loaded(equations: Equations, state: State) -> Floats:
    """The state's values, to work on. What else it remembers goes into the equations."""
    system = equations.system
    if system.pools.shape == state.pools.shape:
        system.pools[:] = state.pools
    if len(system.switches):
        system.inputs[system.switches["gate_at"]] = state.switches if len(state.switches) == len(system.switches) else 1
    return state.values.copy()
