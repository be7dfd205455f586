"""A density profile gives the spacetime whose slice today has that density."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from cobaya_ltb import InputError
from cobaya_ltb.geometry import Rejection, density_profile, flrw, lambda_void, traced
from cobaya_ltb.probes.ladder import Ladder

PROFILES = {
    "kbc": lambda r: -0.3 * (1 - np.tanh((r - 308) / 36.92)) / (1 + np.tanh(308 / 36.92)),
    "lump": lambda r: 0.1 * np.exp(-((r / 600) ** 2)),
    "hollow shell": lambda r: -0.2 * (r / 250) ** 2 * np.exp(1 - (r / 250) ** 2),
    "linear cusp": lambda r: -0.4 * np.exp(-r / 300),
    "square-root cusp": lambda r: -0.4 * np.exp(-np.sqrt(r / 100)),
    "steep wall": lambda r: -0.25 * (1 - np.tanh((r - 300) / 2)),
    "far wall": lambda r: -0.45 * (1 - np.tanh((r - 1500) / 10)),
    "kink": lambda r: -0.3 * np.maximum(0, 1 - r / 500),
    "top hat": lambda r: np.where(r < 333, -0.3, 0),
    "thin shell": lambda r: 0.5 * np.exp(-(((r - 700) / 5) ** 2)),
    "tiny": lambda r: -0.5 * np.exp(-((r / 2) ** 2)),
    "nearly empty": lambda r: -0.99 * np.exp(-((r / 500) ** 2)),
    "dense": lambda r: 6 * np.exp(-((r / 500) ** 2)),
}


@pytest.mark.parametrize("tolerance", [1e-6, 1e-9])
@pytest.mark.parametrize("name", PROFILES)
def test_todays_slice_gives_the_formula_back(name, tolerance, monkeypatch):
    """The slice comes from H and rho on the cone alone, by moving each shell to today."""
    if tolerance == 1e-6:
        monkeypatch.delattr(traced, "trace_generally")
    omegak = {"lump": 0.2, "kink": -0.1}.get(name, 0)
    spacetime = density_profile(PROFILES[name], 68, 0.31, omegak, tolerance=tolerance)
    today = spacetime.slice(spacetime.t0, r=np.append(0, np.geomspace(1e-3, 4000, 2000)))
    error = today.rho / (0.31 * 0.68**2) - 1 - PROFILES[name](today.R)
    assert np.abs(error[np.abs(today.R - 333) > 0.02]).max() < 1e-6
    assert np.abs(today.t_bang).max() < 1e-6
    assert spacetime.t0 == pytest.approx(flrw(68, 0.31, 0.69 - omegak).t0, rel=1e-8)


@pytest.mark.parametrize(
    ("name", "H0", "ladder", "H", "D"),
    [
        (
            "kbc",
            71.7803,
            70.959,
            [72.8269, 71.3740, 72.2476, 121.0585],
            [120.776, 269.419, 550.471, 1689.896],
        ),
        (
            "lump",
            66.8370,
            67.043,
            [67.8890, 69.6214, 73.4725, 121.1186],
            [129.665, 287.899, 559.621, 1691.090],
        ),
        (
            "hollow shell",
            68,
            69.513,
            [71.3399, 73.0937, 71.5987, 121.0437],
            [125.902, 274.999, 547.901, 1689.884],
        ),
    ],
)
def test_values_from_a_separate_solver(name, H0, ladder, H, D):
    spacetime = density_profile(PROFILES[name], 68, 0.31, tolerance=1e-6)
    cone = spacetime.cone(z=[0, 0.03, 0.07, 0.15, 1])
    np.testing.assert_allclose(cone.H, [H0, *H], rtol=0, atol=6e-5)
    np.testing.assert_allclose(cone.D[1:], D, rtol=0, atol=6e-4)
    assert Ladder(spacetime.grid)(spacetime.fields) == pytest.approx(ladder, abs=6e-4)


def test_the_slice_of_a_curvature_profile_gives_its_cone_back():
    void = lambda_void(68, 0.31, depth=0.5, radius=700)
    today = void.slice(void.t0, r=np.linspace(0, 4500, 900))
    spline = CubicSpline(today.R, today.rho / (0.31 * 0.68**2) - 1)
    again = density_profile(lambda r: spline(r.clip(0, 4400)), 68, 0.31, tolerance=1e-6)
    z = np.linspace(0.01, 2, 100)
    for name in ("H", "rho", "D"):
        np.testing.assert_allclose(*(getattr(x.cone(z=z), name) for x in (again, void)), rtol=1e-6)


@pytest.mark.parametrize(
    ("contrast", "reason"),
    [
        (lambda r: -np.exp(-((r / 300) ** 2)), "negative_density"),
        (lambda r: -1.01 * np.exp(-(((r - 700) / 5) ** 2)), "negative_density"),
        (lambda r: -0.3 * np.sqrt(1 - r / 300), "not_finite"),
        (lambda r: 0.1 / r, "not_finite"),
        (lambda r: 50 * np.exp(-((r / 300) ** 2)), "negative_expansion"),
        (lambda r: 30 * np.exp(-(((r - 700) / 5) ** 2)), "negative_expansion"),
    ],
)
def test_rejections_are_named(contrast, reason):
    with pytest.raises(Rejection, match=f"^{reason}: "):
        density_profile(contrast, tolerance=1e-6)


@pytest.mark.parametrize(
    "contrast", [lambda r: -0.01, lambda r: 1 - 0.3 * np.exp(-r / 300), lambda r: np.tanh(r) - 2]
)
def test_a_contrast_that_does_not_die_away_is_refused(contrast):
    with pytest.raises(InputError, match=r"no exterior.*cut-off"):
        density_profile(contrast)
