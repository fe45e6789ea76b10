import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import bei, beip, ber, berp, jv

from hpcopt.em import IMPEDANCE
from hpcopt.em.yagi import pattern, tube
from hpcopt.em.yagi.galerkin import TIP, Galerkin
from hpcopt.em.yagi.pocklington import Pocklington
from hpcopt.em.yagi.wires import Wires
from scripts import nec_reference
from tests.yagis import PUBLISHED, RANDOM, THREE, impedance, metrics_of, needs_nec2c

K = 2 * np.pi


def wires_of(case, conductivity=np.inf):
    design, count = np.array([*case["lengths"], *case["spacings"]]), len(case["lengths"])
    radii = np.broadcast_to(case["radius"], count).astype(float)
    return Wires(radii, 1, np.full(count, conductivity), design, design), design[None]


@pytest.mark.parametrize("case", PUBLISHED, ids=lambda case: case["name"])
def test_published_yagis_agree_with_nec2c(case):
    ours, theirs = metrics_of(case), case["nec2c"]
    assert ours["directivity_dbi"] == pytest.approx(theirs["gain_dbi"], abs=0.05)
    for name, tolerance in {"hpbw_e_deg": 0.3, "hpbw_h_deg": 0.3, "front_to_back_db": 1}.items():
        assert ours[name] == pytest.approx(theirs[name], abs=tolerance)
    assert abs(impedance(ours) - impedance(theirs)) < 3
    if "measured_gain_dbi" in case:  # Viezbicke claims 0.5 dB
        assert ours["gain_dbi"] == pytest.approx(case["measured_gain_dbi"], abs=0.5)


@pytest.mark.parametrize("cases", [RANDOM[:100], RANDOM[100:]], ids=["one radius", "a radius each, and loss"])
def test_random_yagis_agree_with_nec2c(cases):
    errors = []
    for case in cases:
        ours, theirs = metrics_of(case), case["nec2c"]
        levels = [abs(ours[name] - theirs[name]) for name in ("gain_dbi", "front_to_back_db")]
        errors.append([*levels, abs(impedance(ours) / impedance(theirs) - 1)])
    assert (np.percentile(errors, 95, axis=0) < [0.3, 0.4, 0.06]).all()


@needs_nec2c
def test_the_stored_figures_are_nec2cs():
    for case in (RANDOM[0], RANDOM[-1]):
        design = {key: value for key, value in case.items() if key != "nec2c"}
        assert nec_reference.figures(nec_reference.deck(**design)) == pytest.approx(case["nec2c"], abs=2e-3)


@needs_nec2c
@pytest.mark.parametrize(
    "case",
    [
        {"lengths": [0.5, 0.47], "spacings": [0.15], "radius": 1e-5},
        {"lengths": [0.49, 0.48, 0.45, 0.43], "spacings": [0.12, 0.02, 0.15], "radius": 0.001},
        {"lengths": [1.3, 1.25, 1.2], "spacings": [0.25, 0.25], "radius": 0.001},
    ],
    ids=["hair-thin", "close", "long"],
)
def test_the_edges_of_its_range_agree_with_nec2c(case):
    ours, theirs = metrics_of(case), nec_reference.figures(nec_reference.deck(**case))
    assert ours["gain_dbi"] == pytest.approx(theirs["gain_dbi"], abs=0.1)
    assert abs(impedance(ours) / impedance(theirs) - 1) < 0.06


@needs_nec2c
def test_a_wire_of_three_skin_depths_loses_what_kelvins_functions_say():
    """nec2c's own LD 5 gives too little loss in so thin a wire, so it is handed the impedance a metre."""
    case, omega = {"lengths": [0.5, 0.48, 0.45], "spacings": [0.1, 0.1], "radius": 1e-4}, K * 299.8e6
    q = 1e-4 * np.sqrt(omega * 4e-7 * np.pi * 1e6)
    ohms = q / (2 * np.pi * 1e-8 * 1e6) * (ber(q) + 1j * bei(q)) / (beip(q) - 1j * berp(q))
    deck = nec_reference.deck(**case).replace("EX", f"LD 2 0 0 0 {ohms.real:.6g} {ohms.imag / omega:.6g} 0\nEX")
    ours = metrics_of(case | {"conductivity": 1e6})
    assert ours["efficiency_percent"] < 60
    assert ours["gain_dbi"] == pytest.approx(nec_reference.figures(deck)["gain_dbi"], abs=0.1)


def test_a_thin_half_wave_dipole_has_the_textbook_directivity_and_beamwidth():
    found = metrics_of({"lengths": [0.1, 0.5], "spacings": [5], "radius": 1e-6})
    assert found["directivity_dbi"] == pytest.approx(2.15, abs=0.02)
    assert found["hpbw_e_deg"] == pytest.approx(78, abs=0.4)
    assert found["hpbw_h_deg"] == 360


def test_a_modes_radiation_resistance_is_its_patterns_power():
    def power(u):
        return (1 - u * u) * (np.pi * 0.24 * jv(1, K * 0.24 * u) / (K * 0.24 * u)) ** 2

    resistance = IMPEDANCE * K**2 / (4 * np.pi) * quad(power, 0, 1)[0]
    assert tube.impedances(np.array([0.24]), 0.003, 0)[0, 0, 0].real == pytest.approx(resistance, rel=1e-8)


def plain_galerkin(wires, design):
    """Every mode of every element, with one long rule. Returns the feed's impedance, and the forward gain."""
    count, modes = wires.count, tube.MODES
    half, x = design[:count] / 2 + TIP * wires.radii, np.append(0, np.cumsum(design[count:]))
    t, order = (np.arange(200) + 0.5) * np.pi / 200, tube.orders(modes)[:, None]
    current, charge = np.sin(order * t) * np.sin(t) * np.pi / 200, order * np.cos(order * t) * np.pi / 200
    matrix = np.empty((count, modes, count, modes), complex)
    for i, j in np.ndindex(count, count):
        if i == j:
            matrix[i, :, i] = tube.impedances(half[[i]], wires.radii[i], wires.series_impedance(1)[i])[0]
        else:
            r = np.hypot(x[i] - x[j], half[i] * np.cos(t)[:, None] - half[j] * np.cos(t))
            green = 1j * IMPEDANCE / (4 * np.pi) * np.exp(-1j * K * r) / r
            matrix[i, :, j] = K * half[i] * half[j] * current @ green @ current.T - charge @ green @ charge.T / K
    feed = np.zeros((count, modes))
    feed[1] = tube.excitation(half[[1]], wires.gap)[0]
    currents = np.linalg.solve(matrix.reshape(feed.size, -1), feed.ravel())
    admittance, forward = feed.ravel() @ currents, (half * np.exp(1j * K * x)) @ currents[::modes] * np.pi / 2
    return 1 / admittance, IMPEDANCE * np.pi * abs(forward) ** 2 / admittance.real


@pytest.mark.parametrize("case", [PUBLISHED[0], RANDOM[101]], ids=["thesis", "varied"])
@pytest.mark.parametrize(("fine", "tolerance"), [(False, 5e-3), (True, 1e-4)])
def test_the_kernel_agrees_with_plain_numpy(monkeypatch, case, fine, tolerance):
    wires, design = wires_of(case, case.get("conductivity", np.inf))
    expected = plain_galerkin(wires, design[0])
    monkeypatch.setattr(tube, "MODES", tube.MODES - 12 * fine)
    currents = Galerkin(wires, np.ones(1), fine).solve(design, [0])
    forward = pattern.intensity(currents.moments, currents.places, np.zeros(1), np.ones(1))[0]
    gain = forward / (currents.radiated + currents.lost)
    assert (currents.impedance[0], gain[0]) == pytest.approx(expected, rel=tolerance)


def test_the_power_at_the_feed_less_the_loss_is_the_power_on_the_sphere():
    wires, design = wires_of(PUBLISHED[-1], conductivity=1e5)
    currents = Galerkin(wires, np.ones(1)).solve(design, [0])
    assert currents.lost > 0.05 * currents.radiated
    assert pattern.radiated(currents.moments, currents.places) == pytest.approx(currents.radiated, rel=1e-3)


@pytest.mark.parametrize("solver", [Galerkin, lambda wires, scales: Pocklington(wires, scales, 10)])
def test_another_frequency_is_the_antenna_scaled(solver):
    wires, design = wires_of(THREE, conductivity=1e6)
    scaled = Wires(1.07 * wires.radii, 1, wires.conductivity / 1.07, 1.07 * design[0], 1.07 * design[0])
    first = solver(wires, np.array([1, 1.07])).solve(design, [1])
    second = solver(scaled, np.ones(1)).solve(1.07 * design, [0])
    assert first.lost / first.radiated == pytest.approx(second.lost / second.radiated, rel=1e-3)
    assert first.impedance == pytest.approx(second.impedance, rel=5e-3)  # the feed's gap is not scaled


def test_beamwidths_are_where_a_dense_cut_falls_to_half():
    angles = np.radians(np.arange(0, 180.001, 0.01))
    backwards = {"lengths": [0.44, 0.469, 0.498, 0.498], "spacings": [0.145] * 3, "radius": 0.002}
    for case in [*RANDOM[:25], PUBLISHED[-1], backwards]:
        wires, design = wires_of(case)
        moments, places, *_ = Galerkin(wires, np.ones(1)).solve(design, [0])
        for u, width in zip((np.sin(angles), 0 * angles), pattern.beamwidths(moments, places)[:, 0], strict=True):
            level = pattern.intensity(moments, places, u, np.cos(angles))[0]
            assert width == pytest.approx(2 * np.degrees(angles[np.argmax(level < level[0] / 2)]) or 360, abs=0.021)


@pytest.mark.parametrize("case", PUBLISHED[:4], ids=lambda case: case["name"])
def test_point_matching_passes_nec2c_at_14_modes_and_then_drifts(case):
    near, far, theirs = (
        metrics_of(case, solver="pocklington"),
        metrics_of(case, solver="pocklington", modes=26),
        case["nec2c"],
    )
    assert near["gain_dbi"] == pytest.approx(theirs["gain_dbi"], abs=0.05)
    assert near["hpbw_e_deg"] == pytest.approx(theirs["hpbw_e_deg"], abs=0.3)
    assert abs(impedance(near) - impedance(theirs)) < 6
    assert abs(far["hpbw_e_deg"] - theirs["hpbw_e_deg"]) > 0.3
