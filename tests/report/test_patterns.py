import numpy as np
import pytest

from tests.report.folders import beam, farfield, make_run, picture


def cuts(field, theta_max=90, files=None, **more):
    drawn = picture(make_run("run", {"farfield.csv": farfield(field, theta_max)} | (files or {}), **more), "cuts")
    return drawn.caption, {axes.get_title("left"): axes for axes in drawn.figure.axes}


def line(axes, label):
    """Its angles, and its levels as magnitudes."""
    angles, levels = next(found for found in axes.lines if found.get_label() == label).get_data()
    return angles, 10 ** (levels / 20)


def aperture_cut(theta_deg, width, offset=0.0):
    t = np.radians(theta_deg)
    return np.abs(np.sinc(width * (np.sin(t) - offset))) * (1 + np.cos(t)) / 2


@pytest.mark.parametrize(
    ("co", "cross", "words"),
    [
        ((0, 1), (1j, 0), "along y"),
        ((1, 0), (0, 1j), "along x"),
        ((0.8, 0.6), (-0.6j, 0.8j), "at 37° from x"),
        ((0.5**0.5, -(0.5**0.5) * 1j), (0.5**0.5, 0.5**0.5 * 1j), "right-hand"),
        ((0.5**0.5, 0.5**0.5 * 1j), (0.5**0.5, -(0.5**0.5) * 1j), "left-hand"),
    ],
)
def test_cuts_are_the_closed_form_in_dbi_about_the_dominant_polarisation(co, cross, words):
    caption, panels = cuts(beam(*(7 * np.array(co) + 0.7 * np.array(cross))), metrics={"directivity_dbi": 20.0})
    assert words in caption
    assert list(panels) == ["φ = 0°", "φ = 90°"]
    for axes, width in zip(panels.values(), (4, 2), strict=True):
        for part, share in (("Co-polar", 1), ("Cross-polar", 0.1)):
            theta, level = line(axes, f"Result: {part}")
            assert theta.tolist() == list(range(-90, 91, 2))
            assert level == pytest.approx(10 * share / 1.01**0.5 * aperture_cut(theta, width), abs=1e-9)


def test_a_beam_towards_minus_x_is_at_negative_theta():
    _, panels = cuts(beam(u0=-0.5))
    theta, level = line(panels["φ = 0°"], "Result: Co-polar")
    exact = aperture_cut(theta, 4, -0.5)
    assert level == pytest.approx(exact / exact.max(), abs=1e-9)
    assert len(panels) == 2


def test_a_peak_off_the_principal_planes_gets_its_own_cut():
    _, panels = cuts(beam(u0=-0.25, v0=-0.433))
    title = list(panels)[2]
    theta, level = line(panels[title], "Result: Co-polar")
    assert "through the peak" in title
    assert level.max() == pytest.approx(1)
    assert theta[level.argmax()] == pytest.approx(-30, abs=2)


def test_a_dipole_is_shown_as_etheta_and_ephi_with_its_horizon():
    _, panels = cuts(lambda t, p: (np.sin(t), 0 * t), 180)
    assert list(panels) == ["φ = 0°", "φ = 90°", "θ = 90°"]
    theta, level = line(panels["φ = 90°"], "Result: Eθ")
    assert (theta[0], theta[-1]) == (-180, 180)
    assert level == pytest.approx(np.abs(np.sin(np.radians(theta))), abs=1e-9)
    assert line(panels["θ = 90°"], "Result: Eθ")[1] == pytest.approx(1)


def test_a_forward_beam_on_the_sphere_is_still_co_and_cross_polar():
    def field(t, p):
        return [part * (1 + np.cos(t)) / 2 for part in beam()(t, p)]

    assert "along y" in cuts(field, 180)[0]


def test_the_fft_the_reference_and_the_unsupported_directions_are_on_the_cuts():
    angles = np.array([[10.0, 0], [20, 180], [-40, 360], [10, 45]])
    supported = np.ones((72, 181), bool)
    supported[36, 61:] = False
    arrays = {
        "reference_angles": angles,
        "reference_field": np.column_stack(beam()(*np.radians(angles.T))) + 0j,
        "supported": supported,
    }
    _, panels = cuts(beam(), files={"farfield-fft.csv": farfield(beam(y=0.5), step=5)}, arrays=arrays)
    axes = panels["φ = 0°"]
    theta, level = line(axes, "FFT: Co-polar")
    assert level == pytest.approx(0.5 * aperture_cut(theta, 4), abs=1e-9)
    theta, level = line(axes, "Reference: Co-polar")
    assert theta.tolist() == [-40, -20, 10]
    assert level == pytest.approx(aperture_cut(theta, 4))
    shaded = axes.collections[0].get_paths()[0].vertices[:, 0]
    assert (shaded.min(), shaded.max()) == pytest.approx((-90, -60.5), abs=0.3)
    assert not panels["φ = 90°"].collections


@pytest.mark.parametrize(("theta_max", "place"), [(90, (0.5, -0.25)), (180, (333.4, 34))])
def test_the_map_has_the_beam_where_it_points(theta_max, place):
    folder = make_run("run", {"farfield.csv": farfield(beam(u0=0.5, v0=-0.25), theta_max, 1)})
    image = picture(folder, "pattern").figure.axes[0].images[0]
    levels, (left, right, low, high) = image.get_array(), image.get_extent()
    row, column = np.unravel_index(levels.argmax(), levels.shape)
    found = left + (right - left) * column / levels.shape[1], low + (high - low) * row / levels.shape[0]
    assert image.origin == "lower"
    assert found == pytest.approx(place, abs=0.03 if theta_max == 90 else 2)
