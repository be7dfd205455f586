"""The paper's equations at fixed v, which the solver never uses, between neighbouring cones."""

import numpy as np
import pytest

from cobaya_ltb import Spacetime

from closed_form import GYR, MPC

W, DW, DV, LAMBDA = 12.0, 0.004, 1.0, 3 * 0.3


class Field:
    """A quantity and its central differences in w (dot) and v (prime), in the solver's units."""

    def __init__(self, block):
        dw, dv = DW / GYR, DV / MPC
        self.value = block[1, 1]
        self.dot = (block[2, 1] - block[0, 1]) / (2 * dw)
        self.prime = (block[1, 2] - block[1, 0]) / (2 * dv)
        self.second = (block[1, 2] - 2 * block[1, 1] + block[1, 0]) / dv**2
        self.mixed = (block[2, 2] - block[2, 0] - block[0, 2] + block[0, 0]) / (4 * dw * dv)


@pytest.fixture(scope="module")
def cones():
    z = np.linspace(0, 2, 200)
    H = 70 * np.sqrt(0.3 * (1 + z) ** 3 + 0.7) * (1 + 0.08 * np.sin(3 * z))
    s = Spacetime(z, H, 0.147 * (1 + z) ** 3 * (1 - 0.4 * np.exp(-((z / 0.5) ** 2))), LAMBDA / 3)
    v = np.linspace(100, 1300, 13)
    return [[s.cone(W + i * DW, v=v + j * DV) for j in (-1, 0, 1)] for i in (-1, 0, 1)]


def field(cones, function):
    return Field(np.array([[function(cone) for cone in row] for row in cones]))


def assert_balanced(*terms):
    """Second-order differences with these steps are good to about 1e-5."""
    assert np.abs(sum(terms)).max() < 1e-4 * max(np.abs(term).max() for term in terms)


def test_field_and_conservation_equations(cones):
    D, A = field(cones, lambda c: c.D / MPC), field(cones, lambda c: c.A)
    U, density = field(cones, lambda c: 1 + c.z), field(cones, lambda c: 3 * c.rho)
    U0 = field(cones, lambda c: -(c.A * (1 + c.z) + 1 / (1 + c.z)) / 2)
    d, a, u, rho = D.value, A.value, U.value, density.value
    assert_balanced(D.second, rho * d * u * u / 2)
    assert_balanced(
        -2 * d * D.mixed + 1 - d * D.prime * A.prime - 2 * D.dot * D.prime,
        -a * D.prime**2 - a * d * D.second,
        -(rho / 2 + LAMBDA) * d * d,
    )
    assert_balanced(
        -A.second, rho * a * u * u, -4 * D.mixed / d, -2 * A.prime * D.prime / d, -2 * LAMBDA
    )
    assert_balanced(-2 * U.dot, (1 / u**2 - a) * U.prime, -A.prime * u)
    flow = U0.value + a * u
    # The paper prints 2 A' u here.
    expansion = U.dot + U0.prime + A.prime * u + a * U.prime + 2 * (D.dot * u + D.prime * flow) / d
    assert_balanced(u * density.dot, rho * expansion, density.prime * flow)


def test_drift_and_T2_match_the_papers_definitions(cones):
    D, U = field(cones, lambda c: c.D / MPC), field(cones, lambda c: 1 + c.z)
    H, c = field(cones, lambda c: c.H / 100), cones[1][1]
    d, u, h = D.value, U.value, H.value
    assert_balanced(-c.drift * GYR, U.dot, u * u * h * (c.A - 1 / u**2) / 2)
    D_z, H_z = D.prime / U.prime, H.prime / U.prime
    D_zz = (D.second - D_z * U.second) / U.prime**2
    assert np.abs(c.T2).max() > 0.01
    assert_balanced(
        1 - c.T2, h * h * (u * u * (d * D_zz - D_z**2) - d * d), u * h * H_z * d * (u * D_z + d)
    )
