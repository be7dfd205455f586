"""The solver against exact spacetimes, to 1e-6 of each column's largest value."""

import numpy as np
import pytest
from scipy.integrate import quad

from cobaya_ltb import Spacetime
from cobaya_ltb.geometry import flrw, lambda_ltb

from closed_form import GYR, MPC, ClosedFormVoid
from helpers import reference

ABSOLUTE = {"T1": 1e-6, "t_bang": 1e-6, "T2": 1e-5}


def assert_columns(surface, columns):
    for name, exact in columns.items():
        tolerance = ABSOLUTE.get(name, 1e-6 * np.abs(exact).max())
        np.testing.assert_allclose(getattr(surface, name), exact, 0, tolerance, err_msg=name)


@pytest.mark.parametrize("case", ["closed_flrw", "gbh_void", "lambda_void", "late_bang"])
def test_reference_tables(case):
    def load(name):
        path = reference("exact", case, f"{name}.txt")
        first, second = (line[1:].split() for line in path.read_text().splitlines()[:2])
        scalars = {key: float(value) for key, value in (item.split("=") for item in first)}
        return scalars, dict(zip(second, np.loadtxt(path).T, strict=True))

    scalars, today = load("cone_today")
    s = Spacetime(today["z"], today["H"], today["rho"], scalars["omlh2"])
    assert s.t0 == pytest.approx(scalars["t0"], rel=1e-7)
    assert_columns(s.cone(z=today["z"]), today)
    earlier = load("cone_t_star")[1]
    assert_columns(s.cone(10.5, z=earlier["z"]), earlier)
    assert s.cone(10.5).z_max == pytest.approx(earlier["z"][-1], rel=1e-6)
    assert s.cone(10.5).v_max == pytest.approx(earlier["v"][-1], rel=1e-6)
    scalars, shells = load("slice_t_star")
    assert_columns(s.slice(10.5, shells["r"]), shells)
    assert s.slice(10.5).r_max == pytest.approx(scalars["r_max"], rel=1e-6)
    shells = load("slice_today")[1]
    assert_columns(s.slice(s.t0, shells["r"]), shells)


@pytest.mark.parametrize("omegal", [0.7, 0.2, 0.95], ids=["flat", "open", "closed"])
def test_flrw(omegal):
    h, omegak = 0.7, 0.7 - omegal

    def H(z):
        return h * np.sqrt(0.3 * (1 + z) ** 3 + omegak * (1 + z) ** 2 + omegal)

    def time(z):
        return GYR * quad(lambda a: 1 / (a * H(1 / a - 1)), 0, 1 / (1 + z), epsabs=1e-12)[0]

    def radius(z1, z2):
        chi, root = quad(lambda z: 1 / H(z), z1, z2)[0], h * np.sqrt(omegak + 1e-30 + 0j)
        return MPC * (np.sinh(root * chi) / root).real

    table = np.linspace(0, 5, 200)
    from_table = Spacetime(table, 100 * H(table), 0.147 * (1 + table) ** 3, omegal * h * h)
    for s in (from_table, flrw(70, 0.3, omegal, z_max=5)):
        for z_vertex in (0, 0.25):
            z = np.linspace(0, 3, 13)
            seen_today = (1 + z) * (1 + z_vertex) - 1
            exact = {
                "H": 100 * H(seen_today),
                "D": [radius(z_vertex, end) / (1 + end) for end in seen_today],
                "t": [time(end) for end in seen_today],
                "drift": ((1 + z) * H(z_vertex) - H(seen_today)) / GYR,
                "T1": 0 * z,
                "T2": 0 * z,
            }
            assert_columns(s.cone(time(z_vertex), z=z), exact)
        x = s.slice(time(0.25))
        X = 0.8 / np.sqrt(1 + omegak * (h * x.r / MPC) ** 2)
        assert_columns(x, {"X": X, "R": 0.8 * x.r, "rho": 0.147 / 0.8**3, "t_bang": 0})
        assert x.r_max == pytest.approx(radius(0, 0.25), rel=1e-6)


@pytest.mark.parametrize(("radius", "z_max"), [(1500, 1.75), (200, 5)])
def test_closed_form_void(radius, z_max):
    void = ClosedFormVoid(radius, z_max)
    z = z_max * np.linspace(0, 1, 600) ** 2
    today = void.on_cone(void.today, z)
    from_profiles = lambda_ltb(
        lambda r: void.k(r / MPC),
        lambda r: GYR * void.t_bang(r / MPC),
        ommh2=void.m,
        omlh2=0,
        t0=12.5,
        z_max=z_max,
    )
    ray = void.ray(11.5 / GYR, np.log1p(1.5 * z_max))
    z_cut = void.cut_off_redshift(ray)
    labels = void.today(np.log1p(z))[1]
    for s in (Spacetime(z, today["H"], today["rho"], 0), from_profiles):
        assert s.t0 == pytest.approx(12.5, rel=1e-7)
        assert_columns(s.cone(z=z), today)
        assert s.cone(11.5).z_max == pytest.approx(z_cut, rel=1e-6)
        assert_columns(s.cone(11.5, z=z[z < z_cut]), void.on_cone(ray, z[z < z_cut]))
        for t in (9.0, 12.5):
            exact = void.local(t / GYR, labels) | {"t_bang": GYR * void.t_bang(labels)}
            exact["R"] = MPC * labels * void.shell(t / GYR, labels)[0]
            assert_columns(s.slice(t, (1 + z) * today["D"]), exact)
