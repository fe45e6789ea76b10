"""Long templates and solver outputs, which take many minutes where a cost is quadratic."""

import pytest

from hpcopt.errors import InputError
from hpcopt.problems.command import numbers, template


def test_a_template_of_many_places_names_the_right_line():
    with pytest.raises(InputError, match="deck, line 50001: there is no variable"):
        template.check(("{{n}}" + " " * 200 + "\n") * 50_000 + "{{m}}", {"n": 1}, "deck")


@pytest.mark.parametrize("mark", "1*")
def test_a_long_run_in_a_solvers_output_is_passed_over(mark):
    assert numbers.last_match(numbers.compile_pattern("{number} dB"), "-3.5 dB\n" + mark * 200_000) == -3.5
