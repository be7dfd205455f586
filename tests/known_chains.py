"""Chains written by hand, and what a report must say of them, found without its code."""

import re
from functools import cached_property
from types import SimpleNamespace

import numpy as np
from cobaya import get_model
from cobaya.yaml import yaml_dump
from scipy.optimize import least_squares

from cobaya_ltb.geometry import lambda_void

C_KM_S, HUBBLE_TIME = 299792.458, 977.79222168  # the second in Gyr km/s/Mpc
Z_MAX, T_STAR, R_DRAG = 2.0, 11.0, 147.0
LEVELS = (0.025, 0.16, 0.5, 0.84, 0.975)
N_SAMPLES, N_PRIOR = 400, 200  # a report draws half as many from the prior

# In rising order, the five levels fall on the light rows 1, 3, 5, 7 and 9. So a level that is off
# by 0.03, or a weight that is ignored, picks another row. No sum of weights ties with a level.
WEIGHTS = np.array([4, 2, 23, 6, 60, 10, 61, 6, 23, 2, 4])
STEPS = np.array([-1, -0.8, -0.55, -0.4, -0.2, 0, 0.15, 0.3, 0.5, 0.7, 1.1])
SHUFFLED = STEPS[[6, 2, 9, 0, 7, 4, 3, 10, 5, 1, 8]]


def quantiles(values):
    """At LEVELS, of one value or curve for each row."""
    return np.quantile(np.repeat(values, WEIGHTS, axis=0), LEVELS, axis=0, method="inverted_cdf")


def assert_prior_level(share, level):
    """`share` of the true prior lies below a quantile of N_PRIOR draws. Four binomial errors."""
    assert np.all(np.abs(share - level) < 4 * np.sqrt(level * (1 - level) / N_PRIOR))


class Flat:
    """Flat LCDM in closed form, sharing no code with the solver."""

    def __init__(self, H0, omegam):
        self.H0, self.omegam, self.omlh2 = H0, omegam, (1 - omegam) * (H0 / 100) ** 2
        self.t0 = self.age(0)

    def age(self, z):
        vacuum = 1 - self.omegam
        angle = np.arcsinh(np.sqrt(vacuum / self.omegam / (1 + z) ** 3))
        return 2 / 3 * HUBBLE_TIME / self.H0 / np.sqrt(vacuum) * angle

    def H(self, z):
        return self.H0 * np.sqrt(self.omegam * (1 + z) ** 3 + 1 - self.omegam)

    def cone(self, z):
        z, (nodes, weights) = np.asarray(z, float), np.polynomial.legendre.leggauss(20)
        r = C_KM_S * z / 2 * (1 / self.H(np.outer(z, nodes + 1) / 2) @ weights)
        H, rho = self.H(z), self.omegam * (self.H0 / 100) ** 2 * (1 + z) ** 3
        return SimpleNamespace(
            **{"r": r, "t": self.age(z), "D": r / (1 + z), "H": H, "H_perp": H, "rho": rho},
            **dict.fromkeys(("T1", "T2", "velocity", "Ok"), 0 * z),
            **dict.fromkeys(("ruler_across", "ruler_along"), 1 + 0 * z),
            drift=((1 + z) * self.H0 - H) / HUBBLE_TIME,
        )


class Table:
    """Data without noise: a model's values, each moved by a known number of its errors."""

    def __init__(self, quantity, z, model, error):
        self.quantity, self.z, index = quantity, np.array(z, float), np.arange(len(z))
        self.kinds = np.resize(["DM_over_rs", "DH_over_rs"], len(z))  # of BAO
        size = 1 if quantity in ("mu", "drift") else self.predict(model)
        self.sigma = error * size * (1 + index % 3 / 4)
        self.value = self.predict(model) + self.sigma * np.resize([1.5, -0.7, 0.4, -1.8], len(z))

    def predict(self, model):
        z, cone = self.z, model.cone(z=self.z)
        if self.quantity == "mu":
            return 5 * np.log10((1 + z) ** 2 * cone.D) + 25
        if self.quantity == "BAO":  # in FLRW
            return np.where(self.kinds == "DM_over_rs", cone.r, C_KM_S / cone.H) / R_DRAG
        return getattr(cone, self.quantity)

    def pulls(self, model):
        difference = self.value - self.predict(model)
        if self.quantity == "mu":  # whose offset is free
            difference -= np.average(difference, weights=self.sigma**-2)
        return difference / self.sigma

    def excess(self, values, reference):
        """Values at the points, less the reference's, in the unit and the bins of a report."""
        base = self.predict(reference)
        if self.quantity == "mu":  # five share each redshift, and the offset is free
            weights = self.sigma.reshape(-1, 5) ** -2
            means = np.average((values - base).reshape(-1, 5), axis=1, weights=weights)
            return means - np.average(means, weights=weights.sum(axis=1))
        return values - base if self.quantity == "drift" else 100 * (values / base - 1)

    def residuals(self, reference):
        """The z, value and error of each point or bin."""
        value = self.excess(self.value, reference)
        if self.quantity == "mu":
            weights = (self.sigma.reshape(-1, 5) ** -2).sum(axis=1)
            return self.z[::5], value, np.sqrt(1 / weights - 1 / weights.sum())
        return self.z, value, self.excess(self.value + self.sigma, reference) - value

    def written(self, folder):
        rows = np.column_stack([self.z, self.value, self.sigma])
        kinds = self.kinds if self.quantity == "BAO" else [""] * len(rows)
        lines = [" ".join([*map(str, row), kind]) for row, kind in zip(rows, kinds, strict=True)]
        (path := folder / f"{self.quantity}.txt").write_text("\n".join(lines) + "\n")
        return {"data_file": str(path)}


class LocalH0:
    """Cobaya's own likelihood of one number, which has no redshift."""

    quantity, z, value, sigma = "H0", None, np.array([73.0]), np.array([2.0])

    def predict(self, model):
        return model.cone(z=[0.0]).H

    def pulls(self, model):
        return (self.value - self.predict(model)) / self.sigma

    def excess(self, values, reference):
        return values - reference.H0

    def residuals(self, reference):
        return None, self.value - reference.H0, self.sigma

    def written(self, folder):
        return {"H0_mean": 73.0, "H0_std": 2.0}


class KnownChain:
    """A run's files, with the given rows. Cobaya fills in the derived parameters and each chi2.

    `model_of` makes a row's spacetime from its parameters; by default it is the theory's.
    """

    def __init__(
        self, root, theory, params, rows, data, model_of=None, evidence=None, weights=WEIGHTS
    ):
        self.root, self.data, self.models = root, data, []
        likelihoods = {name: table.written(root.parent) for name, table in data.items()}
        model = get_model(
            {"theory": theory, "likelihood": likelihoods or {"one": None}, "params": params}
        )
        model.add_requirements({"spacetime": None})
        table = []
        for weight, values in zip(weights, zip(*rows.values(), strict=True), strict=True):
            point = dict(zip(rows, map(float, values), strict=True))
            result = model.logposterior(point, as_dict=True)
            assert np.isfinite(result["logpost"])
            self.models.append(model_of(**point) if model_of else model.provider.get_spacetime())
            chi2 = {f"chi2__{name}": -2 * x for name, x in result["loglikes"].items()}
            prior = dict.fromkeys(("minuslogprior", "minuslogprior__0"), -result["logpriors"]["0"])
            row = {"weight": weight, "minuslogpost": -result["logpost"], **point}
            table.append(row | result["derived"] | prior | {"chi2": sum(chi2.values())} | chi2)
        self.columns = {name: np.array([row[name] for row in table]) for name in table[0]}
        mixed = np.random.default_rng(0).permutation(np.column_stack(list(self.columns.values())))
        np.savetxt(f"{root}.1.txt", mixed, "%.12g", header=" ".join(self.columns))
        info = model.info() | {"sampler": {"cobaya_ltb.PCN": {"min_ess": 100}}}
        root.with_suffix(".updated.yaml").write_text(yaml_dump(info))
        if evidence:
            names = ("logZ", "logZstd", "surviving_share", "surviving_share_std")
            content = dict(zip(names, evidence, strict=True)) | {"doubt": None}
            root.with_suffix(".evidence").write_text(yaml_dump(content))

    def band(self, function):
        """The five quantiles of a function of the spacetime."""
        return quantiles([function(model) for model in self.models])

    def predicted(self, name):
        """The five quantiles of a data set's prediction, less the best FLRW's."""
        table = self.data[name]
        return self.band(lambda model: table.excess(table.predict(model), self.best_flrw))

    def chi2(self, model):
        return {name: (table.pulls(model) ** 2).sum() for name, table in self.data.items()}

    @cached_property
    def best_flrw(self):
        def pulls(x):
            return np.concatenate([table.pulls(Flat(*x)) for table in self.data.values()])

        return Flat(*least_squares(pulls, [70, 0.3], x_scale=[70, 0.3]).x)


def uniform(low, high):
    return {"prior": {"min": low, "max": high}}


def homogeneous_chain(folder):
    """Flat LCDM with H0 and Omega_m on a grid, and one data set of each kind."""
    source = Flat(68.0, 0.33)
    data = {
        "cobaya_ltb.Chronometers": Table("H", np.linspace(0.1, 1.9, 12), source, 0.01),
        "cobaya_ltb.Distances": Table("D", [0.2, 0.6, 1.1, 1.7], source, 0.012),
        "cobaya_ltb.Density": Table("rho", [0.3, 0.8, 1.5], source, 0.03),
        "cobaya_ltb.RedshiftDrift": Table("drift", [0.4, 1.0, 1.8], source, 0.001),
        "cobaya_ltb.Union21": Table("mu", np.geomspace(0.05, 1.4, 15).repeat(5), source, 0.05),
        "cobaya_ltb.BAO": Table("BAO", [0.5, 0.5, 1.3, 1.3], source, 0.015),
        "H0.riess2020": LocalH0(),
    }
    return KnownChain(
        folder / "flat",
        {"cobaya_ltb.FreeProfile": {"n_modes": 0, "z_max": Z_MAX, "t_star": T_STAR}},
        {"H0_out": uniform(60, 80), "omegam_out": uniform(0.25, 0.36), "rdrag": R_DRAG},
        {"H0_out": 69 + 3 * STEPS, "omegam_out": 0.3 + 0.04 * SHUFFLED},
        data,
        lambda H0_out, omegam_out: Flat(H0_out, omegam_out),
        evidence=(-70.0, 0.05, 1.0, 0.0),
    )


def gaussian_chain(folder):
    """Flat LCDM with 2000 independent rows, so that it has converged. It has no data."""
    H0, omegam = np.random.default_rng(1).normal([69, 0.3], [1, 0.01], (2000, 2)).T
    return KnownChain(
        folder / "gaussian",
        {"cobaya_ltb.FreeProfile": {"n_modes": 0, "t_star": None}},
        {},
        {"H0_out": H0, "omegam_out": omegam},
        {},
        lambda H0_out, omegam_out: Flat(H0_out, omegam_out),
        weights=np.ones(len(H0)),
    )


def void(void_depth, H0_out):
    """By the general tracer, where the theory uses the quick one."""
    return lambda_void(H0_out, 0.3, void_depth, 900, Z_MAX, tolerance=1e-7)


def void_chain(folder, name, depth, H0, evidence=None, prior=(-0.3, 0.5)):
    """Voids of 900 Mpc, with depths within about 0.08 of `depth`. All have the same data."""
    source = void(0.2, 68)
    data = {
        "cobaya_ltb.Chronometers": Table("H", np.linspace(0.05, 1.8, 10), source, 0.01),
        "cobaya_ltb.Distances": Table("D", [0.1, 0.5, 1.2], source, 0.01),
    }
    options = {"z_max": Z_MAX, "t_star": T_STAR, "contrast_at": [300, 700]}
    params = {"void_depth": uniform(*prior), "H0_out": uniform(64, 72)}
    return KnownChain(
        folder / name,
        {"cobaya_ltb.ParametricVoid": options},
        params | {"omegam_out": 0.3, "void_radius": 900},
        {"void_depth": depth + 0.08 * STEPS, "H0_out": H0 + SHUFFLED},
        data,
        void,
        evidence,
    )


def small_void_chain(folder):
    """Voids of 300 Mpc, with so narrow a range of H0 that four digits would hide it."""
    source = lambda_void(68, 0.3, 0.2, 300, Z_MAX)
    params = {"void_depth": uniform(-0.3, 0.5), "H0_out": uniform(64, 72)}
    return KnownChain(
        folder / "small",
        {"cobaya_ltb.ParametricVoid": {"z_max": Z_MAX, "t_star": None}},
        params | {"omegam_out": 0.3, "void_radius": 300},
        {"void_depth": 0.2 + 0.08 * STEPS, "H0_out": 68 + 0.001 * SHUFFLED},
        {"cobaya_ltb.Distances": Table("D", [0.02, 0.04, 0.1, 0.5, 1.2], source, 0.01)},
    )


def free_bang_chain(folder):
    """LTB, whose shells have bangs of their own, with no data and no t_star."""
    latents = np.random.default_rng(0).normal(0.2, 0.3, (8, len(WEIGHTS)))
    names = [f"xi_{function}_{j}" for function in ("H", "rho") for j in range(4)]
    return KnownChain(
        folder / "free",
        {"cobaya_ltb.LTB": {"n_modes": 4, "z_max": 1.75, "t_star": None}},
        {},
        dict(zip(names, latents, strict=True)) | {"omlh2": 0.33 + 0.03 * STEPS},
        {},
    )


def contrast(spacetime, r, background=None):
    """Today's mean density inside each r, over that inside `background` or the last shell."""
    density = spacetime.mean_density(spacetime.t0, np.append(r, background or spacetime.r_reach))
    return density[:-1] / density[-1] - 1


def along(surface, quantity, model, x):
    """A quantity on a cone or slice, named as in tables/, at points of that table's axis."""
    if surface == "cone_today":
        return getattr(model.cone(z=x), quantity)
    if surface == "cone_t_star":
        return getattr(model.cone(T_STAR, v=x * model.cone(T_STAR).v_max), quantity)
    if surface == "slice_t_star":
        return getattr(model.slice(T_STAR, x * model.r_max(T_STAR)), quantity)
    if quantity == "contrast":
        return contrast(model, x, 3000)
    return getattr(model.slice(model.t0, x), quantity)


def assert_close(found, expected, quantity=""):
    """To the solver's error, which is far below the gap between two rows of a chain."""
    floor = {"velocity": 0.1, "Ok": 1e-3, "T2": 1e-4, "t_bang": 1e-4}.get(quantity, 3e-6)
    np.testing.assert_allclose(found, expected, rtol=2e-5, atol=floor)


def read_table(path):
    """The columns of a file in tables/, by the names on its last line of header."""
    lines = path.read_text(encoding="utf-8").splitlines()
    names = [line for line in lines if line.startswith("#")][-1].split()[1:]
    columns = zip(*(line.split() for line in lines if not line.startswith("#")), strict=True)
    return {
        name: np.array(column, str if name == "kind" else float)
        for name, column in zip(names, columns, strict=True)
    }


def text_table(text, heading):
    """The aligned table with this heading over a column, as {row's label: {heading: cell}}.

    Each cell ends under the end of its heading. A blank line or a sentence ends the table.
    """
    lines = text.splitlines()
    start = next(i for i, x in enumerate(lines) if heading in re.split(r"\s{2,}", x.strip()))
    ends = {found.end(): found[0] for found in re.finditer(r"\S+( \S+)*", lines[start])}
    rows = {}
    for line in lines[start + 1 :]:
        cells = list(re.finditer(r"\[.*?\]|inside +\S+ Mpc|\S+( [^\s[]+)*", line))
        if not any(cell.end() in ends for cell in cells[1:]):
            break
        label = " ".join(cells[0][0].split())
        rows[label] = {ends.get(cell.end(), ""): cell[0] for cell in cells[1:]}
    return rows


def numbers(text):
    return [float(x) for x in re.findall(r"(?<![\w.])[-+]?\d+\.?\d*(?:e[-+]?\d+)?", text)]
