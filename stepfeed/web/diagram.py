"""The plant's diagram as SVG, in a few milliseconds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from markupsafe import Markup
from matplotlib import colormaps
from matplotlib.colors import Normalize, to_hex

from stepfeed.figures import style
from stepfeed.figures.diagram import draw_plant, extent
from stepfeed.figures.floor_plan import floor_plan
from stepfeed.figures.pen import Point

_ACROSS, _UP = 6.6, 6.0  # pixels for each of the diagram's units
_PIXELS_PER_POINT = 1.4
_LETTER = 0.58  # a letter's width over its size
_ANCHORS = {"left": "start", "center": "middle", "right": "end"}
_COLOURS = colormaps[style.FLUX_COLOURS]
SCALE_COLOURS = [to_hex(_COLOURS(share)) for share in np.linspace(0, 1, 24)]


def diagram_svg(run: xr.Dataset, scale: Normalize) -> Markup:
    boxes = floor_plan(run)
    left, right, bottom, top = extent(run, boxes)
    draw_plant(pen := SvgPen(right - left), run, boxes, scale)
    frame = (left * _ACROSS - 4, -top * _UP, (right - left) * _ACROSS + 8, (top - bottom) * _UP + 4)
    view = " ".join(f"{value:.0f}" for value in frame)
    label = "The plant, with each tank coloured by its N₂O flux"
    return _element("svg", Markup().join(pen.shapes + pen.texts), viewBox=view, role="img", aria_label=label)


def _element(name: str, content: str = "", **attributes: Any) -> Markup:
    """All but `Markup` is escaped."""
    pairs = (
        Markup(' {}="{}"').format(key.replace("_", "-"), round(value, 1) if isinstance(value, float) else value)
        for key, value in attributes.items()
    )
    return Markup("<{0}{1}>{2}</{0}>").format(name, Markup().join(pairs), content)


def _points(points: Sequence[Point | np.ndarray]) -> str:
    return " ".join(f"{x * _ACROSS:.1f},{-y * _UP:.1f}" for x, y in points)


class SvgPen:
    """A `Pen` for a diagram that is `width` of its own units wide. Texts lie above all shapes."""

    def __init__(self, width: float) -> None:
        self.letters_across = width * _ACROSS / (_LETTER * style.SMALL * _PIXELS_PER_POINT)
        self.shapes: list[Markup] = []
        self.texts: list[Markup] = []

    def line(self, x: Sequence[float], y: Sequence[float], colour: str, *, dashed: bool = False) -> None:
        look = {"stroke_dasharray": "5 3"} if dashed else {"stroke_width": 1.6}
        points = _points(list(zip(x, y, strict=True)))
        self.shapes.append(_element("polyline", points=points, fill="none", stroke=colour, **look))

    def arrow(self, start: Point, end: Point, colour: str) -> None:
        way = np.subtract(end, start) / max(float(np.hypot(*np.subtract(end, start))), 1e-9)
        neck, side = end - 1.3 * way, 0.55 * way[::-1] * (1, -1)
        self.line([start[0], neck[0]], [start[1], neck[1]], colour)
        self.shapes.append(_element("polygon", points=_points([end, neck + side, neck - side]), fill=colour))

    def outline(self, corners: Sequence[Point], fill: str = "none") -> None:
        self.shapes.append(_element("polygon", points=_points(corners), fill=fill, stroke=style.INK, stroke_width=1.4))

    def bubbles(self, x: np.ndarray, y: np.ndarray) -> None:
        for across, up in zip(x * _ACROSS, -y * _UP, strict=True):
            self.shapes.append(_element("circle", cx=across, cy=up, r=2.4, fill="white", stroke=style.MUTED))

    def tanks(
        self, walls: np.ndarray, floor: float, top: float, flux: np.ndarray, scale: Normalize, parted: bool
    ) -> None:
        for left, right, value, colour in zip(walls[:-1], walls[1:], flux, _COLOURS(scale(flux)), strict=True):
            corners, fill = _points([(left, floor), (right, floor), (right, top), (left, top)]), to_hex(colour)
            tip = _element("title", f"{value:.3g} g N/m²/d")
            self.shapes.append(_element("polygon", tip, points=corners, fill=fill, stroke="white" if parted else fill))

    def write(self, x: float, y: float, text: str, *, badge: bool = False, **look: Any) -> None:
        size, lines = look.get("size", style.SMALL) * _PIXELS_PER_POINT, text.replace(r"\$", "$").split("\n")
        anchor, is_turned = _ANCHORS[look.get("ha", "center")], bool(look.get("rotation"))
        across, down, shapes = x * _ACROSS, -y * _UP, []
        if is_turned and anchor == "start":  # Matplotlib aligns the text after it has turned it
            anchor, across = "middle", across + size / 2
        if badge:
            width = _LETTER * size * len(text) + 6
            place = {"x": -width / 2, "y": -0.7 * size, "width": width, "height": 1.4 * size}
            shapes.append(_element("rect", rx=3, fill="white", opacity=0.9, **place))
        font = {"font_size": size, "font_weight": look.get("weight", "normal"), "fill": look.get("color", style.INK)}
        first = 0.85 if look.get("va") == "top" else 0.35
        shapes += [
            _element("text", line, y=size * (first + 1.2 * number), text_anchor=anchor, **font)
            for number, line in enumerate(lines)
        ]
        move = f"translate({across:.1f} {down:.1f})" + " rotate(-90)" * is_turned
        self.texts.append(_element("g", Markup().join(shapes), transform=move))
