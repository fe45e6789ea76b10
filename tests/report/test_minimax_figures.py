from pathlib import Path

import pytest

from hpcopt.report.canvas import house_style
from hpcopt.report.minimax.figures import drawings
from hpcopt.report.record import read_record
from tests.launching import result, settings


def pictures(cli, *assignments):
    cli("run", "minimax", "--out=out", *settings("stop.evaluations=8000", *assignments)).succeeded()
    with house_style():
        return {drawing.name: drawing.draw() for drawing in drawings(read_record(Path("out")))}


@pytest.mark.parametrize(
    ("case", "bound", "verdict"),
    [
        ("search", "upper_bound", "no excitation is better"),
        ("tissi", "upper_bound", "need not mean a poor design"),
        ("chebyshev", "lower_bound", "no excitation is better"),
    ],
)
def test_the_illumination_is_drawn_beside_its_bound(cli, case, bound, verdict):
    picture = pictures(cli, f"case={case}")["illumination"]
    points, _, limit = picture.figure.axes[0].lines
    assert len(points.get_ydata()) == 12
    assert limit.get_ydata()[0] == result("out")["metrics"][bound]
    assert verdict in picture.caption


def test_the_table_has_the_first_cycle_and_the_last_step(cli):
    rows = pictures(cli, "case=tissi")["tissi"].table[1:]
    assert [row[0] for row in rows[:6]] == list("123456")
    assert sum(float(row[-1]) for row in rows[:6]) == pytest.approx(100, abs=0.03)
    assert float(rows[-1][2]) == pytest.approx(result("out")["objective"], rel=1e-4)
