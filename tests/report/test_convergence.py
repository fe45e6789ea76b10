from pathlib import Path

import numpy as np
import pytest

from hpcopt.report import convergence
from hpcopt.report.canvas import LeftOutError, house_style, png
from hpcopt.report.history import History
from hpcopt.report.record import Record, read_record
from hpcopt.storage.checkpoint import read_islands
from tests.launching import result

INF = np.inf


def draw(tracks, sense="minimize", name="value"):
    names = [("ga", "pso")[index % 2] for index in range(len(tracks))]
    history = History(names, [np.array(track, float) for track in tracks], 0, (INF, INF))
    job = {"search": {"method": "islands"}, "objective": {sense: name}}
    with house_style():
        figure = convergence.draw(Record(Path(), job, history=history)).figure
        png(figure, "")
    return figure


def test_the_lines_are_the_islands_of_the_checkpoint_and_the_star_is_the_result(cli, job):
    cli("run", job, "--out", "run").succeeded()
    record = read_record(Path("run"))
    lines = [line for axes in convergence.draw(record).figure.axes for line in axes.lines]
    star = next(line for line in lines if line.get_marker() == "*")
    assert star.get_ydata()[0] == result("run")["objective"]
    assert record.history.evaluations == result("run")["evaluations"]
    colours = []
    for state in read_islands(Path("run/checkpoint.h5")).values():
        rows = state["history"][:, [1, 3]]
        colours += [line.get_color() for line in lines if np.array_equal(line.get_xydata()[:-1], rows)]
    assert colours[:3] == colours[3:]
    assert len(set(colours)) == 3


def test_a_maximised_objective_has_its_own_sign_and_infeasible_stretches_are_dotted():
    main, below = draw([[[10, INF, INF], [20, 0.5, -9], [30, 0, -3], [40, 0, -4]]], "maximize").axes
    solid, dotted, star = main.lines
    assert solid.get_xydata().tolist() == [[30, 3], [40, 4]]
    assert (dotted.get_linestyle(), dotted.get_xydata().tolist()) == (":", [[20, 9], [30, 3]])
    assert star.get_ydata()[0] == 4
    assert below.lines[0].get_xydata().tolist() == [[20, 0.5], [30, 0]]


def test_a_thousand_islands_become_a_band_an_algorithm():
    main = draw([[[10, 0, 2000 + index], [20, 0, 1000 + index]] for index in range(1000)]).axes[0]
    assert [list(line.get_ydata()) for line in main.lines[:4]] == [
        [2000, 1000],
        [2499, 1499],
        [2001, 1001],
        [2500, 1500],
    ]
    assert len(main.lines) == 5


@pytest.mark.parametrize(("last", "scale"), [(1e-9, "log"), (0, "symlog"), (-1, "linear")])
def test_values_over_many_decades_all_stay_in_view(last, scale):
    main = draw([[[1, 0, 1e3], [2, 0, 1e-3], [3, 0, last]]]).axes[0]
    assert main.get_yscale() == scale
    assert main.get_ylim()[0] < last < 1e3 < main.get_ylim()[1]
    assert "$" not in "".join(label.get_text() for label in main.get_yticklabels())


def test_a_name_is_never_mathtext():
    assert draw([[[1, 0, 1]]], name=r"$\oops{$ 利得").axes[0].get_ylabel() == r"$\oops{$ 利得"


def test_nothing_finite_is_said_and_not_drawn():
    with pytest.raises(LeftOutError, match="finite"):
        draw([[[10, INF, INF]]])
