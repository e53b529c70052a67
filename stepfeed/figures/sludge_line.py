"""What the plant's diagram shows around the reactor: a bypass, a primary clarifier and the line of the sludge."""

from typing import NamedTuple

import xarray as xr

from stepfeed.figures import style
from stepfeed.figures.pen import Pen
from stepfeed.figures.reading import flow_label, mean, plant_file
from stepfeed.io.formatting import number

SLUDGE_COLOUR, LIQUOR_COLOUR = "#7a4a1d", "#332288"
_AHEAD, _BELOW, _ABOVE = 27, 25, 5  # the room that it takes to the left of the reactor, below it and above it
_WIDE, _HIGH = 10, 3.2  # half of a unit's box
# By the stream or variable that shows a unit to be there: its name and its place across.
_UNITS = {
    "thickened_sludge_flow": ("Thickener", 100),
    "digested_sludge_flow": ("Digester", 68),
    "reject_water_flow": ("Dewatering", 36),
}


class Frame(NamedTuple):
    left: float
    right: float
    bottom: float
    top: float


def around(run: xr.Dataset, reactor: Frame) -> Frame:
    """The reactor's frame, with room for what the plant has beside it."""
    has_line = any(has(run, name) for name in (*_UNITS, "primary_sludge_flow"))
    ahead, above = _AHEAD * has(run, "disposed_sludge_flow"), _ABOVE * has(run, "bypass_flow")
    return Frame(reactor.left - ahead, reactor.right, reactor.bottom - _BELOW * has_line, reactor.top + above)


def has(run: xr.Dataset, name: str) -> bool:
    """One scenario of a study may lack what another has."""
    return name in run and bool(run[name].notnull().any())


def draw_inlet(pen: Pen, run: xr.Dataset, reactor: Frame, feed: float) -> None:
    """From the frame's left edge to the reactor's, along the influent's line at the height `feed`."""
    whole, x = around(run, reactor), reactor.left - 7
    gap = 4 * has(run, "primary_sludge_flow")
    pen.line([whole.left, x - gap], [feed, feed], style.INK)
    pen.line([x + gap, reactor.left], [feed, feed], style.INK)
    if gap:
        pen.outline(
            [(x - 4, feed + 2), (x + 4, feed + 2), (x + 4, feed - 1), (x, feed - 4), (x - 4, feed - 1)], style.SHADE
        )
        pen.write(x, feed + 3.6, "Primary")
    if has(run, "bypass_flow"):
        start, top = whole.left + 10, whole.top - 2
        pen.line([start, start, whole.right - 2], [feed, top, top], style.MUTED, dashed=True)
        pen.arrow((whole.right - 2, top), (whole.right - 2, 5), style.MUTED)
        pen.write(whole.right - 3, top + 1.3, f"Bypass, {flow_label(run, 'bypass')}", ha="right", color=style.MUTED)


def draw_sludge_line(pen: Pen, run: xr.Dataset, reactor: Frame, feed: float, waste: float) -> None:
    """It runs from right to left below the reactor, from the end of the waste pipe at the height `waste`."""
    whole, y, x = around(run, reactor), reactor.bottom - 12, reactor.right
    if whole.bottom == reactor.bottom:
        return
    pen.line([x, x], [waste, y], SLUDGE_COLOUR)
    units = dict(unit for name, unit in _UNITS.items() if has(run, name))
    for name, middle in units.items():
        pen.arrow((x, y), (middle + _WIDE, y), SLUDGE_COLOUR)
        _draw_box(pen, middle, y, name)
        x = middle - _WIDE
    pen.arrow((x, y), (19, y), SLUDGE_COLOUR)
    solids = mean(run, "disposed_sludge_flow") * mean(run, "disposed_sludge_solids") / 1000
    pen.write(18, y, f"Sludge,\n{number(float(solids))} kg/d", ha="right", color=SLUDGE_COLOUR)
    if has(run, "primary_sludge_flow"):
        start, end, low = reactor.left - 7, 84 if "Digester" in units else 52, y - 9
        pen.line([start, start, end], [feed - 4, low, low], SLUDGE_COLOUR)
        pen.arrow((end, low), (end, y), SLUDGE_COLOUR)
        pen.write(
            start + 1, low - 1.8, f"Primary sludge, {flow_label(run, 'primary_sludge')}", ha="left", color=SLUDGE_COLOUR
        )
    if "Digester" in units:
        pen.write(units["Digester"], y - _HIGH - 2, f"Biogas, {flow_label(run, 'biogas')}", size=8)
    _draw_liquors(pen, run, units, (whole.left + 13, feed), y)


def _draw_liquors(pen: Pen, run: xr.Dataset, units: dict[str, int], inlet: tuple[float, float], y: float) -> None:
    high, plant = y + 7, plant_file(run)
    for name in ("Thickener", "Dewatering"):
        if name in units:
            zone = plant.get(name.lower(), {}).get("to")
            pen.line([units[name]] * 2, [y + _HIGH, high], LIQUOR_COLOUR)
            if zone:
                pen.write(
                    units[name] + 1, high - 2, f"to {style.plain(zone, 20)}", ha="left", size=8, color=LIQUOR_COLOUR
                )
            else:
                pen.line([units[name], inlet[0]], [high, high], LIQUOR_COLOUR)
                pen.arrow((inlet[0], high), inlet, LIQUOR_COLOUR)
    if "Dewatering" in units:
        load = float(mean(run, "reject_water_flow") * mean(run, "reject_water_total_nitrogen")) / 1000
        stored = ", by way of its tank" * has(run, "reject_tank_level")
        text = f"Reject water, {number(load)} kg N/d{stored}"
        pen.write(units["Dewatering"], high + 1.6, text, ha="right", color=LIQUOR_COLOUR)


def _draw_box(pen: Pen, x: float, y: float, name: str) -> None:
    corners = [(x - _WIDE, y - _HIGH), (x + _WIDE, y - _HIGH), (x + _WIDE, y + _HIGH), (x - _WIDE, y + _HIGH)]
    pen.outline(corners, style.SHADE)
    pen.write(x, y, name)
