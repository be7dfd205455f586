"""Posteriors with several modes or a curved ridge, whose evidence and weights are known."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from cobaya import get_model
from scipy import special, stats

SIGN_DATA = Path(__file__).with_name("two_signs.txt")


class Case(NamedTuple):
    """An input, a region of its posterior, and what gives ln Z and that region's weight."""

    info: Callable[[], dict]
    region: Callable
    exact: Callable[[], tuple[float, float]]


def in_a_box(names, formula, **params):
    likelihood = {"toy": f"lambda {', '.join(names)}: {formula}"}
    return lambda: {
        "likelihood": likelihood,
        "params": {x: {"prior": [-5, 5]} for x in names} | params,
    }


def two_gaussians(size, narrow, wide):
    names = [f"x{i}" for i in range(size)]

    def term(weight, centre, sigma):
        squares = " + ".join(f"({x} - {centre}) ** 2" for x in names)
        height = math.log(weight) - size * math.log(sigma * math.sqrt(2 * math.pi))
        return f"{height} - ({squares}) / {2 * sigma**2}"

    info = in_a_box(names, f"np.logaddexp({term(0.7, 2, narrow)}, {term(0.3, -2, wide)})")
    return Case(info, lambda t: t["x0"] > 0, lambda: (-size * math.log(10), 0.7))


def sign_degeneracy():
    """Only a b and a^2 are measured, and the prior of a favours one sign."""
    formula = "-((a * b - 2) / 0.02) ** 2 / 2 - ((a * a - 1.5) / 0.1) ** 2 / 2"
    a, step = np.linspace(0.5, 2, 30001, retstep=True)
    over_b = np.exp(-(((a * a - 1.5) / 0.1) ** 2) / 2) * 0.02 * math.sqrt(2 * math.pi) / a / 10
    up, down = (stats.norm.pdf(sign * a, 1, 2) @ over_b * step for sign in (1, -1))
    info = in_a_box("ab", formula, a={"prior": {"dist": "norm", "loc": 1, "scale": 2}})
    return Case(info, lambda t: t["a"] > 0, lambda: (math.log(up + down), up / (up + down)))


def antipodal_spots(kappa=400):
    """Two von Mises-Fisher spots, in a periodic longitude and the sine of the latitude."""
    cosine = "(0.8 * np.sqrt(1 - s * s) * np.cos(l - 1) + 0.6 * s)"
    formula = f"np.logaddexp({kappa} * ({cosine} - 1), {kappa} * (-{cosine} - 1) - np.log(3))"
    params = {"l": {"prior": [0, 2 * math.pi], "periodic": True}, "s": {"prior": [-1, 1]}}
    exact = math.log(4 / 3 / (2 * kappa)), 0.75
    return Case(in_a_box("ls", formula, **params), lambda t: t["s"] > 0, lambda: exact)


def ring(radius=2, width=0.02):
    info = in_a_box("xy", f"-((np.hypot(x, y) - {radius}) / {width}) ** 2 / 2")
    exact = math.log(2 * math.pi * radius * width * math.sqrt(2 * math.pi) / 100), 1 / 3
    return Case(info, lambda t: t["x"] > radius / 2, lambda: exact)


def banana(width=0.01):
    formula = f"-x * x / 2 - ((y - x * x) / {width}) ** 2 / 2"
    exact = math.log(2 * math.pi * width / 10 / 30), 2 * stats.norm.sf(1.5)
    info = in_a_box("xy", formula, y={"prior": [-2, 28]})
    return Case(info, lambda t: t["x"].abs() > 1.5, lambda: exact)


def gridded(info, axes, region):
    """ln Z and a weight, from cells along two parameters. Laplace's method takes the rest."""
    model = get_model(info | {"debug": 40})
    names, bounds = list(model.prior.params), model.prior.bounds()
    outer = [names.index(name) for name in axes]
    inner = [i for i in range(len(names)) if i not in outer]
    x = np.array([{"H0_out": 68.4, "omegam_out": 0.3, "ombh2": 0.0224}.get(n, 0.0) for n in names])
    masses, inside = [], []

    def residuals(x):
        if not np.isfinite(model.loglike(x, return_derived=False)):
            return None
        parts = (
            each.residuals(**each.current_state["params"]) for each in model.likelihood.values()
        )
        return np.concatenate(list(parts))

    def log_mass(x):
        for _ in range(3 if inner else 0):
            steps = 1e-5 * x * np.eye(len(x))[inner]
            r, *moved = (residuals(x + step) for step in (0, *steps))
            if r is None or any(each is None for each in moved):
                return -np.inf
            jacobian = (np.array(moved) - r).T / steps.sum(axis=1)
            x[inner] -= (move := np.linalg.lstsq(jacobian, r)[0])
            if np.linalg.norm(jacobian @ move) < 1:
                break
        volume = np.linalg.slogdet(jacobian.T @ jacobian / (2 * np.pi))[1] / -2 if inner else 0
        return model.loglike(x, return_derived=False) + volume

    (first, widths), (second, heights) = (((e[1:] + e[:-1]) / 2, np.diff(e)) for e in axes.values())
    for a, width in zip(first, widths, strict=True):
        for b, height in zip(second, heights, strict=True):
            x[outer] = a, b
            masses.append(log_mass(x) + math.log(width * height))
            inside.append(region(dict(zip(axes, (a, b), strict=True))))
    total = special.logsumexp(masses)
    return total - np.log(np.diff(bounds)).sum(), float(np.exp(masses - total) @ inside)


def on_a_grid(info, axes, region):
    return Case(lambda: info, region, lambda: gridded(info, axes, region))


SHELL = {
    "theory": {
        "cobaya_ltb.DensityProfile": {
            "contrast": "lambda r, d, r0: d * np.exp(-((r - r0) / 150) ** 2)"
        }
    },
    "likelihood": dict.fromkeys(f"cobaya_ltb.{x}" for x in ("Union21", "BAO", "CMB")),
    "params": {"d": {"prior": [-0.3, 0.3]}, "r0": {"prior": [100, 4500]}},
}
VOID_SIGN = {
    "theory": {"cobaya_ltb.ParametricVoid": {"model": "compensated"}},
    "likelihood": {"cobaya_ltb.Union21": {"data_file": str(SIGN_DATA)}},
    "params": {
        "H0_out": 70,
        "omegam_out": 0.3,
        "void_depth": {"prior": [-0.5, 0.8]},
        "void_radius": {"prior": [100, 4500]},
    },
}
CASES = {
    "two_gaussians": two_gaussians(3, 0.1, 0.5),
    "ten_dimensions": two_gaussians(10, 0.2, 0.4),
    "sign": sign_degeneracy(),
    "sphere": antipodal_spots(),
    "ring": ring(),
    "banana": banana(),
    "void_sign": on_a_grid(
        VOID_SIGN,
        {"void_radius": np.geomspace(100, 4500, 241), "void_depth": np.linspace(-0.5, 0.8, 261)},
        lambda t: t["void_depth"] > 0,
    ),
    "shell": on_a_grid(
        SHELL,
        {
            "r0": np.linspace(100, 4500, 177),
            "d": 0.3 * np.sinh(np.linspace(-2, 2, 41)) / np.sinh(2),
        },
        lambda t: t["d"] > 0,
    ),
}
