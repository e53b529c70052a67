"""The plant as a flow diagram, each tank coloured by its N2O flux."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from stepfeed.figures import style
from stepfeed.figures.floor_plan import Box, floor_plan
from stepfeed.figures.pen import AxesPen, Pen
from stepfeed.figures.reading import flow_label, mean, plant_file
from stepfeed.figures.sludge_line import LIQUOR_COLOUR, SLUDGE_COLOUR, Frame, around, draw_inlet, draw_sludge_line, has
from stepfeed.results.picking import one_run

# Heights are from the floor of a row of tanks. The top row's floor is at 0.
_TOP, _FEED_LINE, _RAS_LINE, _ROW = 10, 17, -8.5, 29
_LEFT, _CLARIFIER, _RIGHT = -9, 108, 122


def plant_diagram(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The tanks coloured by mean N2O flux (g N/m2/d), with lanes, feeds, recycles and any sludge line."""
    run = one_run(result)
    boxes, scale = floor_plan(run), style.flux_scale(mean(run, "n2o_flux"))
    ax = style.axes(ax, diagram_height(run))
    ax.set_axis_off()
    ax.axis(extent(run, boxes))
    draw_plant(AxesPen(ax), run, boxes, scale)
    style.flux_bar(ax, scale, location="bottom", shrink=0.45, aspect=30, pad=0.02)
    return ax


def draw_plant(pen: Pen, run: xr.Dataset, boxes: list[Box], scale: Normalize) -> None:
    """The whole diagram but its colour bar."""
    flux, frame = mean(run, "n2o_flux"), extent(run, boxes)
    parted = len(flux) <= style.MOST_MARKED_TANKS * (1 + max(box.row for box in boxes))
    for box in boxes:
        own = flux[box.zone.first - 1 : box.zone.last]
        pen.tanks(box.walls, *floor_and_top(box), own, scale, parted)
        _draw_zone(pen, box, np.asarray(scale(own)), pen.letters_across / (frame.right - frame.left))
    _draw_channels(pen, boxes)
    _draw_feed_and_sludge(pen, run, boxes)
    _draw_recycles(pen, run, boxes)
    _draw_side_streams(pen, run, boxes)
    if frame.left < _LEFT:
        draw_inlet(pen, run, _reactor(boxes), _FEED_LINE)
        draw_sludge_line(pen, run, _reactor(boxes), _FEED_LINE, _RAS_LINE)


def extent(run: xr.Dataset, boxes: list[Box]) -> Frame:
    """The diagram's left, right, bottom and top."""
    return around(run, _reactor(boxes))


def _reactor(boxes: list[Box]) -> Frame:
    return Frame(_LEFT, _RIGHT, min(map(_floor, boxes)) + _RAS_LINE - 3, _FEED_LINE + 3)


def floor_and_top(box: Box) -> tuple[float, float]:
    return _floor(box), _floor(box) + _TOP


def diagram_height(run: xr.Dataset) -> float:
    """Inches."""
    boxes = floor_plan(run)
    has_line = extent(run, boxes).bottom < _reactor(boxes).bottom
    return 3.6 + 2.1 * min(max(box.row for box in boxes), 9) + 1.7 * has_line


def _floor(box: Box) -> float:
    return -_ROW * box.row


def _draw_zone(pen: Pen, box: Box, darkness: np.ndarray, letters: float) -> None:
    """`letters` fit in a unit of the diagram's width."""
    zone, floor, left, right = box.zone, _floor(box), box.walls[0], box.walls[-1]
    pen.outline([(left, floor), (right, floor), (right, floor + _TOP), (left, floor + _TOP)])
    room, middle = int(letters * (right - left)), (left + right) / 2
    if room >= min(len(zone.name), 9):
        pen.write(middle, floor + _TOP - 2, style.plain(zone.name, room), size=8, badge=True)
    elif room >= 2:
        pen.write(middle, floor + _TOP / 2 + 1, style.plain(zone.name, 11), size=7, rotation=90, badge=True)
    if room >= len(darkness) * len(str(zone.last)) * 1.1:
        for tank, (x, dark) in enumerate(zip((box.walls[1:] + box.walls[:-1]) / 2, darkness, strict=True), zone.first):
            pen.write(x, floor + 1.1, str(tank), size=7, color="white" if dark > 0.55 else style.INK)
    elif room >= 6:
        pen.write(middle, floor + 1.3, f"{zone.first}–{zone.last}", size=7, badge=True)
    if zone.aerated and room >= min(len(zone.name), 9):
        across = np.linspace(left, right, 2 * max(int((right - left) / 2.5), 1) + 1)[1::2]
        heights = floor + 3.6 + 1.4 * (np.arange(len(across)) % 2)
        pen.bubbles(across, heights)


def _draw_channels(pen: Pen, boxes: list[Box]) -> None:
    """Where lanes part and join, and the way to the clarifier. A lane is named above its end."""
    for box in boxes:
        x, y = box.walls[-1], _floor(box) + _TOP / 2
        targets = [(boxes[after].walls[0], _floor(boxes[after]) + _TOP / 2) for after in box.downstream]
        for end, height in targets or [(_CLARIFIER - 4, _TOP / 2)]:
            if end - x > 0.1:
                turn = x + min((end - x) / 2, 3.5)
                pen.line([x, turn, turn], [y, y, height], style.INK)
                pen.arrow((turn, height), (end, height), style.INK)
        if box.zone.lane and all(boxes[after].zone.lane != box.zone.lane for after in box.downstream):
            pen.write(x, y + _TOP / 2 + 1.5, f"Lane {style.plain(box.zone.lane, 20)}", ha="right", weight="bold")


def _draw_feed_and_sludge(pen: Pen, run: xr.Dataset, boxes: list[Box]) -> None:
    _draw_mains(pen, boxes, run.feed_share.values, _LEFT, _FEED_LINE, _TOP, style.INK)
    influent, left = f"Influent, {flow_label(run, 'influent')}", extent(run, boxes).left
    if left < _LEFT:  # a primary clarifier may stand close by
        pen.write(left - 1, _FEED_LINE - 1, influent.replace(" ", "\n"), ha="left", va="top")
    else:
        pen.write(left, _FEED_LINE + 1.5, influent, ha="left")

    x, middle = _CLARIFIER, _TOP / 2
    if has(run, "phase_duration"):  # a batch reactor is its own clarifier
        pen.write(x - 3, middle, f"Decant,\n{flow_label(run, 'effluent')}", ha="left")
        pen.arrow((boxes[0].walls[-1] - 4, 0), (boxes[0].walls[-1] - 4, _RAS_LINE), SLUDGE_COLOUR)
        pen.write(
            boxes[0].walls[-1] - 3, _RAS_LINE + 2, f"Waste, {flow_label(run, 'waste')}", ha="left", color=SLUDGE_COLOUR
        )
        return
    outline = [(x - 4, middle + 2), (x + 4, middle + 2), (x + 4, middle - 1), (x, middle - 4), (x - 4, middle - 1)]
    pen.outline(outline, style.SHADE)
    pen.write(x, middle + 3.6, "Clarifier")
    pen.arrow((x + 4, middle), (_RIGHT, middle), style.INK)
    pen.write(_RIGHT, middle - 1.8, "Effluent", ha="right")
    pen.line([x, x], [middle - 4, _RAS_LINE], SLUDGE_COLOUR)
    pen.arrow((x, _RAS_LINE), (_RIGHT, _RAS_LINE), SLUDGE_COLOUR)
    waste, has_lanes = f"Waste, {flow_label(run, 'waste')}", any(box.row for box in boxes)
    if has_lanes:  # beside the pipe to the lower rows
        pen.write(x + 1, _RAS_LINE - 1, waste.replace(" ", "\n", 1), ha="left", va="top", color=SLUDGE_COLOUR)
    else:
        pen.write(_RIGHT - 1, _RAS_LINE - 1.8, waste, ha="right", color=SLUDGE_COLOUR)
    if mean(run, "ras_flow") > 0:
        lowest = _draw_mains(pen, boxes, run.ras_share.values, x, _RAS_LINE, 0, SLUDGE_COLOUR)
        pen.write(50, lowest - 1.8, f"Return sludge (RAS), {flow_label(run, 'ras')}", color=SLUDGE_COLOUR)


def _draw_mains(
    pen: Pen, boxes: list[Box], shares: np.ndarray, source: float, line: float, wall: float, colour: str
) -> float:
    """From `source`, a main along each row at the height `line`, with a branch to each zone that takes a share.

    Returns the height of the lowest.
    """
    fed = [box for box in boxes if shares[box.zone.first - 1] > 1e-9]
    for floor in sorted(set(map(_floor, fed)), reverse=True):
        row = [box for box in fed if _floor(box) == floor]
        inlets = [box.inlet for box in row]
        far = max(inlets, key=lambda x: abs(x - source))
        pen.line([source, source, far], [line, floor + line, floor + line], colour)
        crowded = bool((np.diff(inlets) < 9).any())
        for box in row:
            pen.arrow((box.inlet, floor + line), (box.inlet, floor + wall), colour)
            height, share = floor + line + np.sign(wall - line) * (3 if crowded else 2), shares[box.zone.first - 1]
            text = f"{100 * share:.3g} %"
            pen.write(box.inlet + 0.9, height, text, ha="left", color=colour, rotation=90 * crowded, size=8)
    return floor + line


def _draw_recycles(pen: Pen, run: xr.Dataset, boxes: list[Box]) -> None:
    named = {box.zone.name: box for box in boxes}
    recycles = plant_file(run).get("recycle", [])
    for number, recycle in enumerate(recycles):
        source, target = named.get(recycle["from"]), named.get(recycle["to"])
        if source is None or target is None:  # a scenario renamed the zone
            continue
        start, end, floor = source.walls[-1] - 1, target.inlet + 2, _floor(source)
        depth = floor - 3 - 2 * number / len(recycles)
        pen.line([start, start, end], [floor, depth, depth], style.MUTED, dashed=True)
        pen.arrow((end, depth), (end, _floor(target) + _TOP * (target.row > source.row)), style.MUTED)
        pen.write((start + end) / 2, depth + 1.1, "Recycle", size=7, color=style.MUTED)


def _draw_side_streams(pen: Pen, run: xr.Dataset, boxes: list[Box]) -> None:
    plant, liquors = plant_file(run), {"thickener": "thickener overflow", "dewatering": "reject water"}
    streams = [*plant.get("stream", []), *({"name": liquors[key], **plant[key]} for key in liquors if key in plant)]
    for box in boxes:
        if names := [str(one.get("name", "Side stream")) for one in streams if one.get("to") == box.zone.name]:
            x, top = min(box.inlet + 2, box.walls[1] - 0.3), _floor(box) + _TOP
            pen.arrow((x + 3, top + 2.6), (x, top), LIQUOR_COLOUR)
            pen.write(x + 3.5, top + 2.6, style.plain(", ".join(names), 30), ha="left", size=8, color=LIQUOR_COLOUR)
