"""This module draws figure descriptions as PNG images."""

import io
import warnings
from dataclasses import replace
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PatchCollection, PolyCollection
from matplotlib.colors import Normalize, to_rgba_array
from matplotlib.figure import Figure as Canvas
from matplotlib.patches import Circle, Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from matplotlib.tri import Triangulation

from physrel.case.display import DisplayUnit, display_unit, header_in_words, split_header
from physrel.report.colours import SERIES, material_colours
from physrel.result import Array, Contour, DiscMap, Figure, Picture, Plot, rounded

_MARKERS = "osD^v<>ph"
_LINES = {"line": "-", "dashed": "--", "dotted": ":", "band": "-"}
_SCALE = "YlOrRd"
# A dollar sign in the user's text is a dollar sign.
_STYLE: Any = {"text.parse_math": False, "font.size": 9.5, "axes.spines.top": False, "axes.spines.right": False}
# The style is laid over matplotlib's defaults, since a program that calls physrel may have settings of its own.
_DEFAULTS: Any = {key: mpl.rcParamsDefault[key] for key in mpl.rcParamsDefault if not key.startswith("backend")}
_MAP_FRAME = (0.11, 0.12, 0.82, 0.78)
_FRAMES: dict[type, tuple[float, float, float, float]] = {Plot: (0.15, 0.12, 0.81, 0.78)}
MAX_LABELLED_DISCS = 64
# A legend with a longer label would cover the curves, and stands below them.
_LONGEST_LABEL_WITHIN = 40


# Blank canvases, each with its axes, that were made while there was nothing to draw.
_spares: list[tuple[Canvas, Axes]] = []


def _blank() -> tuple[Canvas, Axes]:
    canvas = Canvas(dpi=130)
    # Fixed margins: a layout engine would draw everything twice.
    return canvas, canvas.add_axes(_MAP_FRAME)


def make_spares(count: int) -> None:
    """Make canvases ahead of need. Axes and their ticks take a fifth of a figure's time, whatever it shows."""
    with mpl.rc_context(_DEFAULTS | _STYLE):
        for _ in range(count):
            canvas, axes = _blank()
            for axis in (axes.xaxis, axes.yaxis):
                axis.get_major_ticks(9)
            _spares.append((canvas, axes))


def draw(figure: Figure) -> bytes:
    with mpl.rc_context(_DEFAULTS | _STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        # A plot with a name on each line grows with their number.
        names = len(figure.y_ticks or ()) if isinstance(figure, Plot) else 0
        canvas, axes = _spares.pop() if _spares else _blank()
        canvas.set_size_inches(6.0, max(4.2, 0.22 * names))
        axes.set_position(_FRAMES.get(type(figure), _MAP_FRAME))
        canvas.suptitle(figure.title, x=0.02, ha="left", fontweight="bold")
        if isinstance(figure, Plot):
            _plot(axes, _in_display_units(figure))
        elif isinstance(figure, Picture):
            _picture(canvas, axes, figure)
        elif isinstance(figure, Contour):
            _contour(canvas, axes, figure)
        else:
            _discs(canvas, axes, figure)
        _make_room_on_the_left(axes)
        image = io.BytesIO()
        canvas.savefig(image, format="png", pil_kwargs={"compress_level": 2})
    return image.getvalue()


def _make_room_on_the_left(axes: Axes) -> None:
    if not axes.axison:
        return
    longest = max(map(len, axes.yaxis.get_major_formatter().format_ticks(list(axes.get_yticks()))), default=0)
    frame, needed = axes.get_position(original=True), min(0.06 + 0.0135 * longest, 0.5)
    if needed > frame.x0:
        axes.set_position((needed, frame.y0, frame.x1 - needed, frame.height))


def _in_display_units(plot: Plot) -> Plot:
    """Return a plot whose axes have the words and the units of the report's tables."""
    names, units = zip(*map(split_header, (plot.x_label, plot.y_label)), strict=True)
    x = _axis_unit(plot.x_label, [one.x for one in plot.series], plot.log_x)
    y = _axis_unit(plot.y_label, [one.y for one in plot.series], plot.log_y)
    if plot.y_ticks:
        y = DisplayUnit(units[1])
    series = [
        replace(
            one,
            x=_converted(one.x, x),
            y=_converted(one.y, y),
            other=one.other and (_converted(one.other[0], x), _converted(one.other[1], y)),
        )
        for one in plot.series
    ]
    return replace(plot, x_label=header_in_words(names[0], x), y_label=header_in_words(names[1], y), series=series)


def _axis_unit(label: str, curves: list[Array], logarithmic: bool) -> DisplayUnit:
    name, unit = split_header(label)
    sizes = (np.abs(np.asarray(curve, dtype=float)) for curve in curves)
    shown = display_unit(name, unit, [size[np.isfinite(size)].max(initial=0) for size in sizes])
    # A logarithmic axis needs the true zero.
    return DisplayUnit(unit) if logarithmic and shown.offset else shown


def _converted(values: Array, unit: DisplayUnit) -> Array:
    return np.asarray(np.multiply(values, unit.scale) + unit.offset)


def _plot(axes: Axes, plot: Plot) -> None:
    entries: list[tuple[Any, str]] = []
    for series in plot.series:
        colour = SERIES[series.group % len(SERIES)]
        if series.other is not None:
            outline = [
                np.append(first, second[::-1]) for first, second in zip((series.x, series.y), series.other, strict=True)
            ]
            drawn: Any = axes.fill(*outline, color=colour, alpha=0.15, linewidth=0)
        elif series.style in ("points", "star"):
            marker, size = ("*", 14) if series.style == "star" else (_MARKERS[series.group % len(_MARKERS)], 5)
            drawn = axes.plot(series.x, series.y, marker, color=colour, markersize=size, zorder=3)
        else:
            drawn = axes.plot(series.x, series.y, _LINES[series.style], color=colour, linewidth=1.4)
        if series.label:
            entries.append((drawn[0], series.label))
    axes.set(
        xlabel=plot.x_label,
        ylabel=plot.y_label,
        xscale="log" if plot.log_x else "linear",
        yscale="log" if plot.log_y else "linear",
    )
    for axis, logarithmic in ((axes.xaxis, plot.log_x), (axes.yaxis, plot.log_y)):
        if logarithmic:
            decades = np.ptp(np.log10(axis.get_view_interval()))
            axis.set_major_locator(
                LogLocator(
                    subs=(1,)
                    if decades > 2.2
                    else (1, 2, 5)
                    if decades > 0.8
                    else (1, 1.5, 2, 3, 4, 5, 7)
                    if decades > 0.35
                    else range(1, 10),
                    numticks=8,
                )
            )
            axis.set_major_formatter(FuncFormatter(lambda value, _: rounded(value) if value < 1e7 else f"{value:.2g}"))
            axis.set_minor_formatter(NullFormatter())
    if plot.y_ticks:
        axes.set_yticks(list(plot.y_ticks), list(plot.y_ticks.values()))
    axes.grid(color="#e4e4e4", linewidth=0.6)
    axes.set_axisbelow(True)
    if 0 < len(entries) <= 14 and max(len(label) for _, label in entries) > _LONGEST_LABEL_WITHIN:
        frame, height = axes.get_position(original=True), 0.038 * len(entries) + 0.02
        axes.set_position((frame.x0, frame.y0 + height, frame.width, frame.height - height))
        axes.figure.legend(*zip(*entries, strict=True), fontsize=7.5, loc="lower left", frameon=False)
    elif 0 < len(entries) <= 14:
        axes.legend(*zip(*entries, strict=True), fontsize=8.5, framealpha=0.85)


def _scaled(canvas: Canvas, axes: Axes, values: Array, label: str) -> Array:
    signed = values.min() < 0 < values.max()
    limits = (
        (-np.abs(values).max(), np.abs(values).max()) if signed else (min(values.min(), 0.0), values.max() or 1e-30)
    )
    scale = ScalarMappable(Normalize(*limits), "RdBu_r" if signed else _SCALE)
    canvas.colorbar(scale, ax=axes, label=label, shrink=0.85)
    return np.asarray(scale.to_rgba(values))


def _picture(canvas: Canvas, axes: Axes, picture: Picture) -> None:
    if picture.categories is None:
        colours = _scaled(canvas, axes, picture.values, picture.scale_label)
    elif picture.callouts:
        palette = to_rgba_array(material_colours(picture.categories))
        colours = palette[picture.values % len(palette)]
        _label_on_the_right(axes, picture.callouts, palette)
    else:
        palette = to_rgba_array(material_colours(picture.categories))
        colours = palette[picture.values % len(palette)]
        axes.set_position((0.11, 0.21, 0.84, 0.69) if picture.axis_labels else (0.02, 0.1, 0.96, 0.82))
        shown = np.unique(picture.values)[:20]
        handles = [Patch(color=palette[index % len(palette)]) for index in shown]
        canvas.legend(
            handles, [picture.categories[index] for index in shown], loc="lower center", ncols=5, frameon=False
        )
    colours[:, :3] *= picture.shade[:, None]
    width = 0.25 if len(picture.polygons) < 5000 else 0.08
    axes.add_collection(
        PolyCollection(picture.polygons, facecolors=colours, edgecolors=(0, 0, 0, 0.45), linewidths=width)
    )
    for text, x, y in picture.labels:
        axes.text(x, y, text, ha="center", va="bottom", fontsize=7)
    axes.autoscale_view()
    extent = axes.dataLim
    longest = 2 if picture.callouts else 12
    slender = not 1 / longest < extent.width / extent.height < longest
    axes.set_aspect("auto" if slender and picture.axis_labels else "equal")
    if picture.axis_labels:
        axes.set(xlabel=picture.axis_labels[0], ylabel=picture.axis_labels[1] + (" (not to scale)" if slender else ""))
    else:
        axes.set_axis_off()


def _label_on_the_right(axes: Axes, labels: dict[int, tuple[str, Array]], palette: Array) -> None:
    """Stack the labels in the order of the heights that they point at.

    Each line runs level to the edge of the picture and only then turns to its label, so no two of them cross.
    """
    axes.set_position((0.11, 0.12, 0.6, 0.78))
    step = min(0.11, 0.8 / len(labels))
    line = {"arrowstyle": "-", "linewidth": 0.6, "relpos": (0, 0.5), "shrinkA": 0, "shrinkB": 0}
    edge = axes.get_yaxis_transform()
    style: Any = {"textcoords": "figure fraction", "va": "center", "size": min(8, 85 * step), "arrowprops": line}
    for row, (category, (text, place)) in enumerate(sorted(labels.items(), key=lambda item: item[1][1][1])):
        height = 0.51 + step * (row - (len(labels) - 1) / 2)
        box = {"facecolor": palette[category % len(palette)], "alpha": 0.6, "linewidth": 0, "pad": 1.5}
        axes.annotate(text, (1, place[1]), (0.79, height), edge, bbox=box, **style)
        axes.annotate("", tuple(place), (1, place[1]), textcoords=edge, arrowprops=line)
        axes.plot(*place, "k.", markersize=2.5)


def _contour(canvas: Canvas, axes: Axes, contour: Contour) -> None:
    reach = np.abs(contour.values).max() or 1e-30
    low, high = contour.limits or (contour.values.min(), contour.values.max())
    levels = MaxNLocator(16).tick_values(low - 1e-6 * reach, high + 1e-6 * reach)
    mesh = Triangulation(contour.points[:, 0], contour.points[:, 1], contour.triangles)
    filled = axes.tricontourf(mesh, contour.values, levels, cmap="viridis")
    canvas.colorbar(filled, ax=axes, label=contour.scale_label, shrink=0.85, format="%.3g")
    axes.set(xlabel="x [mm]", ylabel="y [mm]", aspect="equal")


def _discs(canvas: Canvas, axes: Axes, discs: DiscMap) -> None:
    colours = _scaled(canvas, axes, discs.values, discs.scale_label)
    circles = [Circle(centre, discs.diameter / 2) for centre in discs.centres]
    axes.add_collection(PatchCollection(circles, facecolors=colours, edgecolors="#555555", linewidths=0.5))
    axes.add_patch(Circle(tuple(discs.marked), 0.56 * discs.diameter, fill=False, linewidth=2, label="Critical"))
    if len(circles) <= MAX_LABELLED_DISCS:
        texts = discs.labels or [f"{value:.2g}" for value in discs.values]
        items = zip(discs.centres, texts, colours, strict=True)
        labels = {tuple(np.round(item[0] / discs.diameter, 1)): item for item in items}
        for centre, text, colour in labels.values():
            ink = "white" if colour[:3].mean() < 0.45 else "black"
            axes.text(
                centre[0], centre[1], text, ha="center", va="center", fontsize=8 if len(labels) <= 25 else 6, color=ink
            )
    axes.autoscale_view()
    axes.set(xlabel="x [mm]", ylabel="y [mm]", aspect="equal")
