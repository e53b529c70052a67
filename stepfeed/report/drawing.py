"""A picture of the report as PNG and SVG, drawn without pyplot or a display."""

import warnings
from io import BytesIO

from matplotlib import font_manager, style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from stepfeed.report.parts import Picture
from stepfeed.results.folder import figure_signature

_WIDTH, _DPI = 8.5, 160  # inches; dots per inch
# For names in scripts that Matplotlib's own font lacks.
_FALLBACK_FONTS = ("Microsoft YaHei", "Malgun Gothic", "Nirmala UI", "Arial Unicode MS", "Noto Sans CJK JP")


def render(picture: Picture) -> dict[str, bytes]:
    """The picture's files by suffix."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    settings = {
        "font.family": ["sans-serif", *(name for name in _FALLBACK_FONTS if name in installed)],
        "svg.fonttype": "none",  # text stays editable, and a browser finds a font for any script
        "svg.hashsalt": "stepfeed",  # the same result gives the same bytes
    }
    # From Matplotlib's defaults, so that the caller's own style neither shapes the report nor is changed by it.
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = _draw(picture)
        png, svg = BytesIO(), BytesIO()
        figure.savefig(
            png, format="png", metadata={"Software": figure_signature(picture.name)}, pil_kwargs={"compress_level": 3}
        )
        figure.savefig(svg, format="svg", metadata={"Creator": figure_signature(picture.name), "Date": None})
    return {"png": png.getvalue(), "svg": svg.getvalue()}


def _draw(picture: Picture) -> Figure:
    figure = Figure(figsize=(_WIDTH, picture.height), dpi=_DPI, layout="constrained")
    FigureCanvasAgg(figure)
    panels = figure.subplots(len(picture.panels), squeeze=False)[:, 0]
    shown: list[list[str]] = []
    for draw, ax in zip(picture.panels, panels, strict=True):
        draw(ax)
        labels = ax.get_legend_handles_labels()[1]
        if labels and labels in shown:
            ax.get_legend().remove()
        shown.append(labels)
    for ax in panels[:-1]:
        ax.set_xlabel("")
    figure.align_ylabels(panels)
    # Laid out once: left to savefig, it would be done again for each format.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
    return figure
