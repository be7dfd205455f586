"""Singular spacetimes get a named rejection, and bad input a clear error."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cobaya_ltb import InputError, Rejection, Spacetime
from cobaya_ltb.geometry import flrw
from cobaya_ltb.geometry.surfaces import CONE_QUANTITIES, SLICE_QUANTITIES

Z = np.linspace(0, 2, 400)
H, RHO = 70 * np.sqrt(0.3 * (1 + Z) ** 3 + 0.7), 0.147 * (1 + Z) ** 3


def fast_ridge(z):
    """Shells near z that separate so fast that they were crossed a short while before."""
    return Spacetime(Z, H * (1 + 12 * np.exp(-(((Z - z) / 0.02) ** 2))), RHO, 0.343)


@pytest.mark.parametrize(
    ("reason", "attempt"),
    [
        ("negative_density", lambda: Spacetime(Z, H, RHO - 0.2, 0.3)),
        ("negative_expansion", lambda: Spacetime(Z, H - 80, RHO, 0.3)),
        ("caustic", lambda: Spacetime(Z, H, 100 * RHO, 0.3)),
        ("no_big_bang", lambda: Spacetime(Z, H, RHO / 10, 0.9)),
        ("cut_off_too_early", lambda: flrw(z_max=0.1).cone(10.5)),
        ("singular_shell", lambda: flrw().slice(-1)),
        ("shell_crossing", lambda: fast_ridge(0.5).cone(10.5)),
    ],
)
def test_named_rejections(reason, attempt):
    with pytest.raises(Rejection, match=f"^{reason}: .*Remedy"):
        attempt()


def test_a_singular_shell_beyond_the_cut_off_changes_nothing():
    ridged, plain = fast_ridge(1.97), flrw()
    with pytest.raises(Rejection, match="shell_crossing"):
        ridged.slice(2.2)
    z = np.linspace(0, 1.4, 8)
    np.testing.assert_allclose(ridged.cone(10.5, z=z).rho, plain.cone(10.5, z=z).rho, rtol=1e-8)


def test_a_folded_gauge_is_no_reason_to_reject():
    s = flrw(70, 1.5, 1.5, z_max=5)
    r = s.cone().r
    assert r[-1] < r.max()
    x = s.slice(s.t0, [0.5 * r.max(), 0.95 * r.max()])
    np.testing.assert_allclose(x.R, x.r, rtol=1e-7)
    assert (x.X > 0).all()


@pytest.mark.parametrize(
    ("message", "attempt"),
    [
        ("start at the observer", lambda: Spacetime(Z[1:], H[1:], RHO[1:], 0.3)),
        ("same length", lambda: Spacetime(Z, H[1:], RHO, 0.3)),
        ("increase", lambda: Spacetime([0, 1, 1], H[:3], RHO[:3], 0.3)),
        ("NaN", lambda: Spacetime(Z, H * np.nan, RHO, 0.3)),
        ("omlh2", lambda: Spacetime(Z, H, RHO, np.nan)),
        ("z_max = 2", lambda: flrw().cone(z=2.01)),
        ("outside this cone", lambda: flrw().cone(10.5, z=1.9)),
        ("age", lambda: flrw().cone(14)),
        ("reach", lambda: flrw().slice(10.5, r=9000)),
    ],
)
def test_nothing_is_extrapolated(message, attempt):
    with pytest.raises(InputError, match=message):
        attempt()


@st.composite
def tables(draw):
    n, wildness = draw(st.integers(2, 40)), draw(st.sampled_from([0.01, 0.3, 3, 30, 300]))
    gaps, H, rho = (
        np.array(draw(st.lists(st.floats(-1, 1), min_size=n, max_size=n))) for _ in "123"
    )
    z = np.cumsum(np.exp(3 * gaps))
    z = (z - z[0]) / np.ptp(z) * draw(st.floats(1e-3, 50))
    H, rho = 70 * (1 + z) * np.exp(wildness * H), 0.147 * (1 + z) ** 3 * np.exp(wildness * rho)
    return z, H, rho, draw(st.floats(-1, 2))


@settings(max_examples=250, deadline=None, derandomize=True, database=None)
@given(tables(), st.floats(0.01, 0.999))
def test_any_positive_functions_give_finite_numbers_or_a_rejection(table, fraction):
    try:
        s = Spacetime(*table)
    except Rejection:
        return
    assert 0 < s.t0 < np.inf
    for surface, time in ((s.cone, None), (s.cone, fraction * s.t0), (s.slice, fraction * s.t0)):
        try:
            result = surface(time)
            for name in CONE_QUANTITIES if surface == s.cone else SLICE_QUANTITIES:
                assert np.isfinite(getattr(result, name)).all(), name
        except Rejection:
            continue
