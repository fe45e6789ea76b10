import pytest

from hpcopt.formats import quantities


@pytest.mark.parametrize("text", ["10.3 GHz", "10300MHz", " 10.3 ghz ", "1.03e10", 10.3e9, 10_300_000_000])
def test_every_spelling_of_a_frequency_is_the_same_float(text):
    assert quantities.frequency(text) == 10.3e9


@pytest.mark.parametrize(
    ("text", "metres"),
    [("12 mm", 0.012), ("0.5 wl", 0.015), ("0.5λ", 0.015), (2, 0.02), ("−1 in", -0.0254), ("40 µm", 4e-5)],
)
def test_lengths_follow_their_unit_or_else_the_bare_one(text, metres):
    assert quantities.length(text, "cm", wavelength=0.03) == metres


@pytest.mark.parametrize(("text", "seconds"), [("90 s", 90), ("1.5 h", 5400), (7, 7), ("1-02:03:04", 93784)])
def test_times(text, seconds):
    assert quantities.duration(text) == seconds


@pytest.mark.parametrize(
    "text", ["10 GHzz", "10 mm", "GHz", "10,3 GHz", 10.3, -1e9, "1e999", True, [1], float("nan"), ""]
)
def test_what_is_not_a_frequency_is_refused(text):
    with pytest.raises(ValueError, match=r"Hz|large"):
        quantities.frequency(text)


@pytest.mark.parametrize("text", ["5 m", "0 s", "-3 s", "10:00"])
def test_an_ambiguous_or_empty_time_is_refused(text):
    with pytest.raises(ValueError, match="time"):
        quantities.duration(text)
