import csv
import json
from pathlib import Path

import numpy as np
import pytest

from hpcopt.problems.yagi.performance import band_scales
from scripts import nec_reference
from tests.launching import bits, launch, result, settings
from tests.yagis import PUBLISHED, THREE, impedance, needs_nec2c, prepared, write_yagi

IN_MM = {"frequency": "145 MHz", "length_unit": "mm", "lengths": [1020, 970, 910], "spacings": [400, 300], "radius": 4}
BAND = {"band": ["144 MHz", "146 MHz"], "elements": 4, "diameter": "8 mm"}


def table(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def design(folder="out"):
    return json.loads(Path(folder, "design.json").read_text())


@needs_nec2c
@pytest.mark.parametrize(
    ("name", "best"), [("yagi-table-10", (12.86, 35.75, 38.31, 19.12)), ("yagi-table-11", (12.17, 39.56, 43.72, 10.25))]
)
def test_nec2c_confirms_that_the_examples_beat_the_thesis(cli, name, best):
    cli("run", name, "--out=out", *settings("stop.evaluations=30000")).succeeded()
    nec = nec_reference.figures(Path("out/yagi.nec").read_text())
    assert nec["gain_dbi"] > best[0]
    assert nec["hpbw_e_deg"] < best[1]
    assert nec["hpbw_h_deg"] < best[2]
    assert nec["front_to_back_db"] > best[3]
    assert nec["resistance_ohm"] >= 20


def test_the_thesis_swarm_lowers_its_weighted_cost(cli):
    cli("run", "yagi-chagas", "--out=out").succeeded()
    found = result("out")
    m = found["metrics"]
    beams = abs(m["hpbw_e_deg"] - 42.44) + abs(m["hpbw_h_deg"] - 46.95)
    backs = abs(m["front_to_back_db"] - 19.119) + abs(m["front_to_back_db"] - 19.099)
    assert found["objective"] == pytest.approx(3 * abs(m["directivity_dbi"] - 12.859) + (beams + backs) / 2)
    assert found["evaluations"] == 3000
    assert found["objective"] < 11.5  # that of the thesis' own table 7


def test_a_search_keeps_the_boom_the_limits_and_the_band(cli):
    limits = "[problem.limits]\nboom = 1.2\ndriven = 0.98\nspacings = [[0.2, 0.3], [0.1, 0.6], [0.1, 0.6]]\n"
    objective = '[objective]\nmaximize = "worst_gain_dbi"\nrequire = ["worst_vswr <= 1.5"]\n[stop]\nevaluations = 20000'
    cli("run", write_yagi(limits + objective, **BAND), "--out=out").succeeded()
    found, built = result("out"), design()
    assert found["feasible"]
    assert sum(built["spacings"]) <= 1.2 * (1 + 1e-9)
    assert 0.2 <= built["spacings"][0] <= 0.3 + 1e-12
    assert built["lengths"][1] == pytest.approx(0.98)
    inside = [row for row in table("out/sweep.csv") if 144e6 <= float(row["frequency_hz"]) <= 146e6]
    assert max(float(row["vswr"]) for row in inside) <= 1.501
    assert min(float(row["gain_dbi"]) for row in inside) == pytest.approx(found["objective"], abs=0.03)

    cli("evaluate", write_yagi(band=BAND["band"], **built), "--out=again").succeeded()
    assert result("again")["metrics"] == pytest.approx(found["metrics"], abs=0.05)


def test_units_change_nothing_but_the_numbers_written(cli):
    cli("evaluate", write_yagi(**IN_MM), "--out=mm").succeeded()
    wavelength = 299_792_458e3 / 145e6
    scaled = {key: (np.array(IN_MM[key]) / wavelength).tolist() for key in ("lengths", "spacings", "radius")}
    cli("evaluate", write_yagi(**scaled), "--out=wl").succeeded()
    assert result("mm")["metrics"] == pytest.approx(result("wl")["metrics"] | {"boom_length": 700})
    assert design("mm")["lengths"] == result("mm")["x"][:3] == IN_MM["lengths"]
    assert [
        (row["role"], float(row["position_mm"]), float(row["diameter_mm"])) for row in table("mm/elements.csv")
    ] == [
        ("reflector", 0, 8),
        ("driven", 400, 8),
        ("director 1", 700, 8),
    ]


def test_scikit_rf_reads_the_touchstone_file(cli):
    skrf = pytest.importorskip("skrf")
    cli("evaluate", write_yagi(**IN_MM, line_impedance=28, sweep=["140 MHz", "150 MHz"]), "--out=out").succeeded()
    network, metrics = skrf.Network("out/yagi.s1p"), result("out")["metrics"]
    assert (network.f[0], network.f[50], network.z0[0, 0]) == (140e6, 145e6, 28)
    assert network.z[50, 0, 0] == pytest.approx(impedance(metrics), rel=1e-5)
    assert network.s_vswr[50, 0, 0] == pytest.approx(metrics["vswr"], rel=1e-5)


@needs_nec2c
def test_the_exported_deck_runs_in_nec2c_and_reads_back(cli):
    keys = IN_MM | {"radius": [1, 6, 2], "conductivity": ["stainless", "copper", 1e6]}
    cli("evaluate", write_yagi(**keys), "--out=out").succeeded()
    ours, nec = result("out")["metrics"], nec_reference.figures(Path("out/yagi.nec").read_text())
    assert ours["efficiency_percent"] < 99
    assert ours["gain_dbi"] == pytest.approx(nec["gain_dbi"], abs=0.05)
    assert abs(impedance(ours) - impedance(nec)) < 3
    cli("evaluate", write_yagi(deck="out/yagi.nec", length_unit="mm"), "--out=again").succeeded()
    assert result("again")["metrics"] == pytest.approx(ours, abs=1e-6)


def test_a_deck_is_a_start_and_the_jobs_keys_override_it(cli):
    cli("example", "yagi-deck", ".").succeeded()
    problem = prepared(deck="nbs-5.nec")
    case = next(case for case in PUBLISHED if case["name"] == "nbs688_0.8")
    assert problem.starts()[0] == pytest.approx([*case["lengths"], *case["spacings"]])
    assert prepared(deck="nbs-5.nec", radius="0.001 wl").antenna.wires.radii == pytest.approx([0.001] * 5)
    cli("run", "yagi-deck.toml", "--out=out", *settings("stop.evaluations=10000")).succeeded()
    assert result("out")["feasible"]
    Path("nbs-5.nec").write_text(Path("nbs-5.nec").read_text().replace("0.212", "0.211"))
    cli("run", "yagi-deck.toml", "--out=out").refused("other input data")


def write_deck(lengths, driven, spacing, more=""):
    wires = [f"GW {n + 1} 21 {n * spacing} {-a / 2} 0 {n * spacing} {a / 2} 0 0.004" for n, a in enumerate(lengths)]
    Path("yagi.nec").write_text("\n".join([*wires, more, f"EX 0 {driven} 11 0 1", "FR 0 1 0 0 145"]))
    return "yagi.nec"


@pytest.mark.parametrize("spacing", [0.25, -0.25])
@pytest.mark.parametrize(
    ("lengths", "driven"),
    [([0.92, 0.94], 1), ([0.99, 0.93], 1), ([1.02, 1.04], 2), ([1.02, 0.97], 2), ([1.03, 1.03, 0.97, 0.91], 3)],
)
def test_a_short_decks_front_is_where_its_beam_is(lengths, driven, spacing):
    problem = prepared(deck=write_deck(lengths, driven, spacing))
    assert problem.antenna.in_unit(problem.given())[: len(lengths)].tolist() == lengths
    assert problem.evaluate(problem.given()[None])["front_to_back_db"] > 5


@pytest.mark.parametrize("megahertz", [125, 165])
@pytest.mark.parametrize(("lengths", "driven"), [([1.03, 0.97], 2), ([0.97, 0.92], 1)])
def test_a_deck_keeps_its_front_at_another_frequency(lengths, driven, megahertz):
    problem = prepared(deck=write_deck(lengths, driven, 0.3), frequency=f"{megahertz} MHz")
    assert problem.antenna.in_unit(problem.given())[:2].tolist() == lengths


def test_a_deck_in_the_wrong_units_is_told_so(cli):
    cli("check", write_yagi(deck=write_deck([40, 38], 2, 15))).refused("145 MHz", "unless a GS card scales it")
    cli("check", write_yagi(deck=write_deck([1.02, 0.97], 2, 0.3, "LD 5 0 0 0 37"))).refused("LD card", "in S/m")


@pytest.mark.parametrize(
    ("keys", "phrase"),
    [
        (IN_MM | {"radius": None}, "the elements are 12.41 mm thick"),
        (IN_MM | {"lengths": [510, 485, 455]}, "0.23 wavelengths from tip to tip"),
        (THREE | {"limits.boom": 0.3}, "outside problem.limits"),
        (THREE | {"driven": 1, "limits.reflector": 0.5}, "limits.reflector is not used"),
        (THREE | {"lengths": [0.43, 0.46, 0.49]}, "more backwards than forwards"),
        (THREE | {"lengths": [1.5, 1.48, 1.42]}, "off the boom"),
        (THREE | {"lengths": [0.49, 0.9, 0.43]}, "the match is uncertain"),
    ],
)
def test_what_is_seldom_meant_gets_a_warning(cli, keys, phrase):
    cli("evaluate", write_yagi(**{key: value for key, value in keys.items() if value}), "--out=out").succeeded()
    assert phrase in " ".join(result("out")["warnings"])


def test_a_limit_on_the_boom_changes_no_figure_of_a_longer_design():
    keys = {"lengths": [0.49, 0.46] + [0.41] * 13, "spacings": 0.35, "radius": 0.003}
    free, limited = prepared(**keys), prepared(**keys, **{"limits.boom": 1.05})
    assert limited.analyse(limited.given()).metrics == pytest.approx(free.analyse(free.given()).metrics, abs=5e-3)


@pytest.mark.parametrize("band", [(0.98, 1.02), (0.993, 1.011), (1.01, 1.03), (1, 1)])
def test_a_worst_cases_rows_are_the_bands_frequencies_and_the_designs_if_it_is_inside(band):
    scales, *lists = band_scales(*band)
    for chosen in lists:
        assert chosen == list(dict.fromkeys([0, *chosen]))[-len(chosen) :]
        assert (scales[chosen].min(), scales[chosen].max()) == band
        assert (1 in scales[chosen]) == (band[0] <= 1)


@pytest.mark.parametrize("elements", [2, 30])
def test_the_smallest_and_the_largest_are_searched_with_no_more_said(cli, elements):
    cli("run", write_yagi(elements=elements), "--out=out", *settings("stop.evaluations=5000")).succeeded()
    assert result("out")["objective"] > {2: 5.5, 30: 18}[elements]
    assert result("out")["evaluations"] <= 5000


def test_the_islands_see_what_the_result_reports():
    problem = prepared('[objective]\nminimize = "hpbw_h_deg"\nrequire = ["front_to_rear_db > 9"]', elements=7)
    designs = problem.space.sample(np.random.default_rng(0), 9)
    seen = problem.finish(sum(problem.evaluate_block(designs, block, 2) for block in range(2)))
    for name, values in seen.items():
        assert values[4] == problem.analyse(designs[4]).metrics[name]


@pytest.mark.parametrize(
    ("keys", "phrases"),
    [
        ({"spacings": [0.2, 0.003]}, ["problem.spacings", "driven and director 1 elements overlap"]),
        ({"spacings": [0.2, -0.1]}, ["problem.spacings", "overlap"]),
        ({"spacings": [0.007, 0.2]}, ["problem.spacings", "thin-wire model needs 0.008"]),
        ({"radius": 0.05}, ["problem.radius", "too thick", "0.02"]),
        ({"radius": 0}, ["problem.radius", "too thin"]),
        ({"radius": 0.015, "lengths": [0.5, 0.45, 0.2]}, ["director 1 element is too thick", "16 times"]),
        ({"radius": "3 mm"}, ["problem.radius", "needs problem.frequency"]),
        ({"radius": [0.001, 0.002]}, ["problem.radius", "2 entries"]),
        ({"elements": 4}, ["problem.lengths", "3 for 4 elements"]),
        ({"elements": 31}, ["problem.elements", "at most 30"]),
        ({"spacings": [0.2] * 4}, ["problem.spacings", "4 entries"]),
        ({"spacings": [0, 0.2, 0.35]}, ["problem.spacings", "not the positions"]),
        ({"frequency": 1296}, ["problem.radius", "The frequency is 0.001296 MHz"]),
        ({"frequency": "300 MHz", "conductivity": 37}, ["problem.conductivity", "It is in S/m"]),
        ({"limits.spacings": [0.2, 0.1, 0.3]}, ["problem.limits.spacings", "a list of ranges"]),
        ({"frequency": "1296 MHz"}, ["problem.lengths", "2.12 wavelengths long", "is in m"]),
        ({"frequency": ["1 GHz", "2 GHz"]}, ["problem.frequency", "band"]),
        ({"frequency": "300 MHz", "band": ["144 MHz", "146 MHz"]}, ["band must lie within"]),
        ({"conductivity": "copper"}, ["conductivity needs a frequency"]),
        ({"frequency": "300 MHz", "conductivity": "coper"}, ['Did you mean "copper"']),
        ({"limits.boom": 0.05}, ["problem.limits.boom", "add to 0.1"]),
        ({"limits.spacings": [0, 0.3]}, ["problem.limits.spacings", "overlap"]),
        ({"limits.driven": [0.5, 0.4]}, ["problem.limits.driven", "lower limit first"]),
        ({"driven": 4}, ["problem.driven", "no element 4"]),
    ],
)
def test_bad_input_is_refused_with_the_reason(cli, keys, phrases):
    cli("evaluate", write_yagi(**THREE | keys), "--out=out").refused(*phrases)
    assert not Path("out").exists()


def test_the_report_has_the_drawing_the_cutting_table_and_the_curves(cli):
    cli("evaluate", write_yagi(**IN_MM, band=BAND["band"]), "--out=out").succeeded()
    assert "Warning" not in cli("report", "out").succeeded().out
    assert {path.stem for path in Path("out").glob("*.png")} == {"report-antenna", "report-cuts", "report-sweep"}
    assert "<td>Director 1</td><td>910.0</td><td>700.0</td>" in Path("out/report.html").read_text()


@pytest.mark.mpi
def test_the_ranks_change_no_bit(cli):
    job = write_yagi("[search]\nislands = 2\n[stop]\nevaluations = 12000", **BAND)
    cli("run", job, "--out=one").succeeded()
    launch("run", job, "--out=three", ranks=3).succeeded()
    assert bits("one") == bits("three")
