"""A result as plain arrays. Studies make thousands, and an xarray.Dataset costs more to build than to solve."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1


class Field(NamedTuple):
    dims: tuple[str, ...]
    values: Any
    attrs: dict[str, Any]


def described(dims: tuple[str, ...], values: Any, units: str | None, long_name: str) -> Field:
    """A field with the attributes that CF asks for. Labels have no units."""
    attrs = {"long_name": long_name} if units is None else {"long_name": long_name, "units": units}
    return Field(dims, values, attrs)


@dataclass
class Record:
    variables: dict[str, Field]
    coords: dict[str, Field]
    attrs: dict[str, Any]

    def to_dataset(self) -> "xr.Dataset":
        import xarray as xr

        variables = {
            name: xr.Variable(dims, np.asarray(values), attrs, fastpath=True)
            for name, (dims, values, attrs) in self.variables.items()
        }
        return xr.Dataset(variables, {name: tuple(field) for name, field in self.coords.items()}, self.attrs)
