import numpy as np
import pytest

from hpcopt.algorithms import ranking
from hpcopt.problems.objective import Constraint, Objective


def test_feasible_designs_rank_first_then_the_least_infeasible_then_failures():
    objective = Objective("gain", True, (Constraint.parse("back >= 20"),))
    metrics = {"gain": np.array([np.nan, 99, 50, 1, 2, np.inf, 7]), "back": np.array([30, 5, 19, 20, 25, 30, np.nan])}
    assert ranking.order(objective.scores(metrics)).tolist() == [4, 3, 2, 1, 0, 5, 6]


@pytest.mark.parametrize(("text", "met"), [("a<=-2", [1, 1, 0]), ("a < −2", [1, 0, 0]), (" a ≥ -2e0 ", [0, 1, 1])])
def test_relations(text, met):
    assert (Constraint.parse(text).violation(np.array([-3.0, -2, -1])) == 0).tolist() == met


@pytest.mark.parametrize("text", ["a = 1", "a <= b", "a <= 1e999", "0 < a < 1", "abs(a) < 1", "a <= 1 + 1", ""])
def test_only_a_metric_a_relation_and_a_number_make_a_constraint(text):
    with pytest.raises(ValueError, match="not a constraint"):
        Constraint.parse(text)


@pytest.mark.parametrize(("value", "shown"), [(1.23456789, "1.23457"), (1.10000002, "1.10000002")])
def test_a_near_miss_shows_digits_enough_to_see_it(value, shown):
    assert Constraint.parse("vswr <= 1.1").miss(value).endswith(f"vswr is {shown}.")
