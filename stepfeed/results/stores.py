"""Where a run's values over time are kept as they come, piece by piece."""

from collections.abc import Mapping

import numpy as np

from stepfeed.results.record import Field


class Store:
    """Keeps them in memory. `fields` holds what has been put; its values are anything that NumPy can read."""

    def __init__(self) -> None:
        self.fields: dict[str, Field] = {}
        self._count = 0

    def begin(self, coords: Mapping[str, Field]) -> None:
        """Take the result's coordinates, before the first piece."""
        self._count = len(coords["time"].values)

    def put(self, piece: Mapping[str, Field], first: int) -> None:
        """Take fields whose last dimension is time, from the time with the index `first` on."""
        for name, field in piece.items():
            if name not in self.fields:
                self.fields[name] = field._replace(values=self._allocate(name, field))
            self.fields[name].values[..., first : first + field.values.shape[-1]] = field.values

    def _allocate(self, name: str, field: Field) -> np.ndarray:
        return np.empty((*field.values.shape[:-1], self._count))
