"""A value that comes from a column of a table: `key = { file = "...", column = "..." }`."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from stepfeed.io.readers.options import ReadOptions
from stepfeed.io.schema import validated
from stepfeed.subjects import values as v
from stepfeed.subjects.files import Frame
from tanks_in_series.signals import Series, Signal

File = Annotated[Any, BeforeValidator(lambda value: value if isinstance(value, Frame) else v.text(value))]


class Link(ReadOptions):
    """A column of a data file, which stands in place of a number."""

    file: File = None
    """The data file. If left out, the column is in the influent's file, whose settings then apply too."""
    column: v.Text | None = None
    """The column's header. The temperature and the influent's values need none if they have a common header."""
    unit: v.Text | None = None
    """The column's unit. If left out, it is the one that the file states, or else the key's own."""
    flag: v.Header | None = None
    """The header of the column's quality codes. If left out, a column that is named after this one is used."""
    columns: v.Columns = None
    """The header of the times, if it is not recognised, as in `{ time = "Stamp" }`."""


def resolved(value: float | Link | None, key: str, series: Mapping[str, Series]) -> Signal:
    """The signal for a key that takes a number or a series; zero if it is not given."""
    return series[key] if isinstance(value, Link) else value or 0.0


def _or_link(check: Callable[[Any], Any]) -> BeforeValidator:
    def check_either(value: Any) -> Any:
        return validated(Link, value) if isinstance(value, dict) else check(value)

    return BeforeValidator(check_either)


Flow = Annotated[float | Link, _or_link(v.number("flow"))]
PositiveFlow = Annotated[float | Link, _or_link(v.number("flow", 1e-12, positive=True))]
Ratio = Annotated[float | Link, _or_link(v.number("share", high=1000))]
Temperature = Annotated[float | Link, _or_link(v.number("temperature", v.COLDEST, v.WARMEST, mend=v.TEMPERATURE_MEND))]
Concentration = Annotated[float | Link, _or_link(v.number("concentration", high=3e6))]
PowerProfile = Annotated[float | tuple[float, ...] | Link, _or_link(v.profile(v.number("power", high=1e6)))]
RateProfile = Annotated[float | tuple[float, ...] | Link, _or_link(v.profile(v.number("rate", high=1e6)))]
OxygenProfile = Annotated[float | tuple[float, ...] | Link, _or_link(v.profile(v.number("concentration")))]
AirProfile = Annotated[float | tuple[float, ...] | Link, _or_link(v.profile(v.number("airflow")))]
_ph = v.number(None, 4, 11, mend="Give a pH from 4 to 11.")
_plant_ph = v.number(None, 4, 11, mend='Give a pH from 4 to 11, or "computed".')
StreamPh = Annotated[float, BeforeValidator(_ph)]
Ph = Annotated[float | Link, _or_link(_ph)]
PlantPh = Annotated[float | Link | Literal["computed"], _or_link(lambda ph: ph if ph == "computed" else _plant_ph(ph))]
