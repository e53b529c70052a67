"""The plant as a flow diagram, each tank coloured by its N2O flux."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Polygon, Rectangle

from stepfeed.figures import style
from stepfeed.figures.reading import Zone, mean, plant_file, zones
from stepfeed.results.picking import one_run

# The reactor spans x from 0 to 100, and y from 0 to _TOP.
_TOP, _FEED_LINE, _RAS_LINE, _CLARIFIER = 10, 17, -8.5, 108
_LEFT, _RIGHT = -9, 122
_RAS_COLOUR = "#7a4a1d"


def plant_diagram(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The tanks coloured by mean N2O flux (g N/m2/d), with feeds, return sludge and internal recycles."""
    run = one_run(result)
    ax = style.axes(ax)
    ax.set_axis_off()
    ax.set(xlim=(_LEFT, _RIGHT), ylim=(_RAS_LINE - 3, _FEED_LINE + 3))
    layout = zones(run)
    edges = _tank_edges(run, layout)
    flux = mean(run, "n2o_flux")
    scale = style.flux_scale(flux)
    few = len(flux) <= style.MOST_MARKED_TANKS
    walls = "white" if few else "face"
    ax.pcolormesh(edges, [0, _TOP], flux[None], norm=scale, cmap=style.FLUX_COLOURS, edgecolors=walls, linewidth=0.5)
    for zone in layout:
        _draw_zone(ax, zone, edges, np.asarray(scale(flux)))
    _draw_streams(ax, run, edges)
    _draw_recycles(ax, run, layout, edges)
    style.flux_bar(ax, scale, location="bottom", shrink=0.45, aspect=30, pad=0.02)
    return ax


def _tank_edges(run: xr.Dataset, layout: list[Zone]) -> np.ndarray:
    """Half of the width goes by volume and half equally to the zones, so that a small zone can still be named."""
    counts = np.array([zone.last - zone.first + 1 for zone in layout])
    widths = run.volume.values / run.volume.values.sum() + np.repeat(1 / counts / len(layout), counts)
    return np.append(0, 50 * widths.cumsum())


def _draw_zone(ax: Axes, zone: Zone, edges: np.ndarray, darkness: np.ndarray) -> None:
    left, right = edges[zone.first - 1], edges[zone.last]
    ax.add_patch(Rectangle((left, 0), right - left, _TOP, fill=False, edgecolor=style.INK, linewidth=1.1))
    letters = style.letters_across(ax) / (_RIGHT - _LEFT)
    room, middle = int(letters * (right - left)), (left + right) / 2
    badge = {"facecolor": "white", "alpha": 0.9, "linewidth": 0, "boxstyle": "round,pad=0.2"}
    if room >= min(len(zone.name), 9):
        _write(ax, middle, _TOP - 2, style.plain(zone.name, room), size=8, bbox=badge)
    elif room >= 2:
        _write(ax, middle, _TOP / 2 + 1, style.plain(zone.name, 11), size=7, rotation=90, bbox=badge)
    count = zone.last - zone.first + 1
    if room >= count * len(str(zone.last)) * 1.1:
        for tank in range(zone.first, zone.last + 1):
            colour = "white" if darkness[tank - 1] > 0.55 else style.INK
            _write(ax, (edges[tank - 1] + edges[tank]) / 2, 1.1, str(tank), size=7, color=colour)
    elif room >= 6:
        _write(ax, middle, 1.3, f"{zone.first}–{zone.last}", size=7, bbox=badge)
    if zone.aerated and room >= min(len(zone.name), 9):
        across = np.linspace(left, right, 2 * max(int((right - left) / 2.5), 1) + 1)[1::2]
        heights = 3.6 + 1.4 * (np.arange(len(across)) % 2)
        ax.plot(across, heights, "o", markersize=3.5, color="white", markeredgecolor=style.MUTED, markeredgewidth=0.5)


def _draw_streams(ax: Axes, run: xr.Dataset, edges: np.ndarray) -> None:
    inlets = edges[:-1] + np.minimum(np.diff(edges) / 2, 2)
    feeds, returns = run.feed_share.values, run.ras_share.values
    _draw_branches(ax, inlets, feeds, _LEFT, _FEED_LINE, _TOP, style.INK)
    _write(ax, _LEFT, _FEED_LINE + 1.5, f"Influent, {_flow(run, 'influent')}", ha="left")

    x, middle = _CLARIFIER, _TOP / 2
    outline = [(x - 4, middle + 2), (x + 4, middle + 2), (x + 4, middle - 1), (x, middle - 4), (x - 4, middle - 1)]
    ax.add_patch(Polygon(outline, facecolor=style.SHADE, edgecolor=style.INK))
    _write(ax, x, middle + 3.6, "Clarifier")
    _arrow(ax, (100, middle), (x - 4, middle), style.INK)
    _arrow(ax, (x + 4, middle), (_RIGHT, middle), style.INK)
    _write(ax, _RIGHT, middle - 1.8, "Effluent", ha="right")
    ax.plot([x, x], [middle - 4, _RAS_LINE], color=_RAS_COLOUR, linewidth=1.3)
    _arrow(ax, (x, _RAS_LINE), (_RIGHT, _RAS_LINE), _RAS_COLOUR)
    _write(ax, _RIGHT, _RAS_LINE - 1.8, f"Waste, {_flow(run, 'waste')}", ha="right", color=_RAS_COLOUR)
    if mean(run, "ras_flow") > 0:
        _draw_branches(ax, inlets, returns, x, _RAS_LINE, 0, _RAS_COLOUR)
        _write(ax, 50, _RAS_LINE - 1.8, f"Return sludge (RAS), {_flow(run, 'ras')}", color=_RAS_COLOUR)


def _draw_branches(
    ax: Axes, inlets: np.ndarray, shares: np.ndarray, source: float, line: float, wall: float, colour: str
) -> None:
    """A main from `source` along the height `line`, with a branch to each tank that takes a share."""
    fed = shares > 1e-9
    reach = [source, *inlets[fed]]
    ax.plot([min(reach), max(reach)], [line, line], color=colour, linewidth=1.3)
    crowded = bool((np.diff(inlets[fed]) < 9).any())
    for x, share in zip(inlets[fed], shares[fed], strict=True):
        _arrow(ax, (x, line), (x, wall), colour)
        height = line + np.sign(wall - line) * (3 if crowded else 2)
        _write(ax, x + 0.9, height, f"{100 * share:.3g} %", ha="left", color=colour, rotation=90 * crowded, size=8)


def _draw_recycles(ax: Axes, run: xr.Dataset, layout: list[Zone], edges: np.ndarray) -> None:
    named = {zone.name: zone for zone in layout}
    recycles = plant_file(run).get("recycle", [])
    for number, recycle in enumerate(recycles):
        source, target = named.get(recycle["from"]), named.get(recycle["to"])
        if source is None or target is None:  # a scenario renamed the zone
            continue
        inlet = edges[target.first] - edges[target.first - 1]
        start, end = edges[source.last] - 1, edges[target.first - 1] + min(inlet / 2, 2) + 2
        depth = -3 - 2 * number / len(recycles)
        ax.plot([start, start, end], [0, depth, depth], color=style.MUTED, linewidth=1, linestyle="--")
        _arrow(ax, (end, depth), (end, 0), style.MUTED)
        _write(ax, (start + end) / 2, depth + 1.1, "Recycle", size=7, color=style.MUTED)


def _flow(run: xr.Dataset, stream: str) -> str:
    flow = float(mean(run, f"{stream}_flow"))
    return f"{flow:,.0f} m³/d" if flow >= 100 else f"{flow:.3g} m³/d"


def _arrow(ax: Axes, start: tuple[float, float], end: tuple[float, float], colour: str) -> None:
    look = {"arrowstyle": "-|>", "color": colour, "linewidth": 1.3, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", end, start, arrowprops=look, annotation_clip=False)


def _write(ax: Axes, x: float, y: float, text: str, **options: Any) -> None:
    ax.text(x, y, text, **{"ha": "center", "va": "center", "size": style.SMALL, "color": style.INK, **options})
