"""All of a reactor's signals as one vector, with a table for the entries that vary."""

from collections.abc import Iterable

import numpy as np

from tanks_in_series.signals import Floats, Series, Signal, knots, sample


class InputTable:
    def __init__(self) -> None:
        self._signals: list[Signal] = []

    def add(self, signal: Signal) -> int:
        """Give the signal a place, and return it."""
        return self.extend([signal])

    def extend(self, signals: Iterable[Signal]) -> int:
        """Give the signals consecutive places, and return the first."""
        first = len(self._signals)
        self._signals += signals
        return first

    def arrays(self, start: float, end: float) -> dict[str, Floats]:
        """The `inputs`, `varying`, `times` and `samples` of a system that runs from `start` to `end` (d)."""
        varying = {i: signal for i, signal in enumerate(self._signals) if isinstance(signal, Series)}
        times = knots(list(varying.values()), start, end)
        repeated = [series.times[1:][np.diff(series.times) == 0] for series in varying.values()]
        jumps = np.intersect1d(np.concatenate([[], *repeated]), times[1:-1])
        times = np.sort(np.concatenate([times, jumps]))
        closes_segment = np.append(np.diff(times) == 0, True)
        samples = np.empty((len(times), len(varying)))
        for column, series in zip(samples.T, varying.values(), strict=True):
            column[:] = sample(series, times)
            column[closes_segment] = sample(series, times[closes_segment], before=True)
        return {
            "inputs": np.array([0.0 if isinstance(signal, Series) else signal for signal in self._signals], float),
            "varying": np.array(list(varying), dtype=np.int64),
            "times": times,
            "samples": samples,
        }
