import numpy as np
import pytest

from physrel.report import drawing
from physrel.result import Plot, Series

X = np.geomspace(1, 1e4, 9)


@pytest.mark.parametrize("options", [{}, {"log_x": True, "log_y": True}, {"y_ticks": dict.fromkeys(range(25), "pin")}])
def test_a_spare_canvas_gives_the_same_image_as_a_new_one(monkeypatch, options):
    monkeypatch.setattr(drawing, "_spares", [])
    plot = Plot("Life", "Cycles", "Failures", [Series("line", X, X**0.3)], **options)
    new = drawing.draw(plot)
    drawing.make_spares(1)
    assert drawing.draw(plot) == new and not drawing._spares
