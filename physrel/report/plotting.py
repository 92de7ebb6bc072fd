"""This module loads the plotting library only when a figure is drawn, or is about to be."""

import io
import os
import sys
from contextlib import chdir

import numpy as np

from physrel.host import PLOT_SETTINGS
from physrel.result import Figure, Plot, Series


def draw(figure: Figure) -> bytes:
    own_process = os.environ.get("MATPLOTLIBRC") == str(PLOT_SETTINGS)
    if own_process and "matplotlib" not in sys.modules and os.path.exists("matplotlibrc"):
        # matplotlib prefers the working directory's file to any other, and evaluates parts of it as Python.
        with chdir(PLOT_SETTINGS):
            import matplotlib  # noqa: F401
    from physrel.report import drawing

    return drawing.draw(figure)


def draw_together(figures: list[Figure]) -> bytes:
    """Return one PNG image with the figures one above the other."""
    drawn = [io.BytesIO(draw(figure)) for figure in figures]
    from matplotlib import image

    joined = io.BytesIO()
    image.imsave(joined, np.vstack([image.imread(one) for one in drawn]), format="png")
    return joined.getvalue()


def warm_up() -> None:
    """Load fonts and the image writer with a first figure, and make canvases for about as many as an analysis has."""
    draw(Plot("", "", "", [Series("line", np.arange(2), np.arange(2))]))
    from physrel.report import drawing

    drawing.make_spares(5)
