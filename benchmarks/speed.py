"""How a run's cost grows, and compares with the alternatives: python benchmarks/speed.py

Name sections to run only those. Only MPI uses a second core. Needs Linux, and
for Pantheon+ an absolute COBAYA_PACKAGES_PATH.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import timeit
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from common import FREE, LTB, REPOSITORY, example, print_table, run, worst_ess  # isort: skip

import camb
import cobaya
import emcee
import numpy as np
import solver_accuracy
from cobaya.samplers.mcmc import MCMC
from cobaya.yaml import yaml_dump
from commands import SCRIPTS, import_seconds, run_seconds

from cobaya_ltb import Chronometers, Union21
from cobaya_ltb.geometry import flrw
from cobaya_ltb.likelihoods.supernovae import modulus

ALL_CORES = os.sched_getaffinity(0)
Rows = list[list[str]]


def pin(one_core: bool) -> None:
    os.sched_setaffinity(0, {min(ALL_CORES)} if one_core else ALL_CORES)


def of_length(name: str, n_rows: int, **options: object) -> dict:
    return example(name, **{"seed": 1, "max_samples": n_rows, "Rminus1_stop": 0, **options})


def sample(info: dict) -> dict:
    """Run with output to disk; the time includes start-up and warm-up."""
    start = time.perf_counter()
    sampler = run(info, output="bench", force=True)[1]
    seconds, table = time.perf_counter() - start, sampler.samples().data
    result = {"ess": worst_ess(table), "seconds": seconds, "table": table}
    if isinstance(sampler, MCMC):
        return result | {"calls": table["weight"].sum()}
    result["step"] = sampler.sampling_seconds / table["weight"].sum()
    result["calls"] = sampler.target.n_calls - sampler.n_warmup_calls
    result["call"] = sampler.sampling_seconds / result["calls"]
    return result | {"all_calls": sampler.target.n_calls}


def best_time(function: object, number: int) -> float:
    return min(timeit.repeat(function, number=number, repeat=5)) / number


def samplers() -> Rows:
    ours = sample(example("ltb_real", seed=1))
    shutil.copy("bench.covmat", "good.covmat")
    info = example("ltb_real")
    mcmc = {"covmat": "good.covmat", "max_samples": 40_000, "Rminus1_stop": 0, "seed": 1}
    rivals = {"Cobaya's `mcmc`, given our covariance": sample(info | {"sampler": {"mcmc": mcmc}})}
    rivals["the paper's pCN, beta 0.08"] = sample(
        of_length("ltb_real", 150_000, reference="prior", beta=0.08)
    )
    model = cobaya.get_model(info, debug=40)
    start = ours["table"][list(model.parameterization.sampled_params())].to_numpy()[::20][:100]
    ensemble, began = emcee.EnsembleSampler(*start.shape, model.logpost), time.perf_counter()
    ensemble.run_mcmc(emcee.State(start, random_state=np.random.RandomState(1).get_state()), 4000)
    rivals["`emcee`, started in the posterior (an upper bound: under 50 tau)"] = {
        "seconds": time.perf_counter() - began,
        "ess": 400_000 / ensemble.get_autocorr_time(tol=0).max(),
        "calls": 400_000,
    }
    everyone = {"`cobaya_ltb.PCN`": ours} | rivals
    rates = {name: each["ess"] / each["seconds"] for name, each in everyone.items()}
    print_table(
        ["sampler", "effective samples per call", "per second"],
        [
            [name, f"{x['ess'] / x['calls']:.2g}", f"{rates[name]:.3g}"]
            for name, x in everyone.items()
        ],
    )
    ours_rate, mcmc_rate, *_ = rates.values()
    per_call = (
        f"{ours['ess'] / ours['calls']:.2f} ({ours['ess'] / ours['all_calls']:.2f} with warm-up)"
    )
    return [
        ["effective samples per call, `ltb_real`", per_call],
        [
            "effective samples per second, over `mcmc`'s",
            f"{ours_rate / mcmc_rate:.0f}",
        ],
    ]


def modes() -> Rows:
    rates = []
    for n_modes in (16, 32, 64, 128):
        info = of_length("ltb_real", 30_000)
        info["theory"][LTB]["n_modes"] = n_modes
        result = sample(info)
        rates.append(result["ess"] / result["calls"])
    shown = f"{max(rates) / min(rates):.2f} ({', '.join(f'{rate:.2f}' for rate in rates)})"
    return [["spread of that per call, at 16, 32, 64 and 128 latents a function", shown]]


class Idle(cobaya.Theory):
    def calculate(self, state: dict, want_derived: bool = True, **params: float) -> None:
        state["derived"] = dict.fromkeys(self.output_params, 0.0)

    def get_nothing(self) -> None:
        pass


class IdleLikelihood(cobaya.Likelihood):
    def get_requirements(self) -> dict:
        return {"nothing": None}

    def logp(self, **params: float) -> float:
        return 0.0


def idle_seconds(name: str) -> float:
    """Of a `logposterior` with the example's parameters, whose components do nothing."""
    real = cobaya.get_model(example(name), debug=40)
    params, outputs = real.info()["params"], [x for x in real.output_params if "chi2" not in x]
    routes = {"input_params": real.input_params, "output_params": outputs}
    idle = cobaya.get_model(
        {
            "theory": {"idle": {"external": Idle, **routes}},
            "likelihood": {f"idle{i}": IdleLikelihood for i in range(len(real.likelihood))},
            "params": {name: info for name, info in params.items() if not name.startswith("chi2")},
        },
        debug=40,
    )
    points = idle.prior.sample(2000)
    return best_time(lambda: [idle.logposterior(point) for point in points], 1) / len(points)


def ratio(pairs: list[tuple[float, float]], unit: str = "µs", scale: float = 1e6) -> str:
    """The median of paired ratios, in which a drift of the machine's speed cancels."""
    first, second = np.median(pairs, axis=0) * scale
    return f"{np.median([a / b for a, b in pairs]):.2f} ({first:.3g} against {second:.3g} {unit})"


def step() -> Rows:
    def against_idle(name: str, key: str) -> str:
        return ratio([(sample(of_length(name, 8000))[key], idle_seconds(name)) for _ in range(3)])

    return [
        [
            "a whole step of `ltb_real`, over a do-nothing `logposterior`",
            against_idle("ltb_real", "step"),
        ],
        [
            "a whole call of `ltb_copernican`, over the same",
            against_idle("ltb_copernican", "call"),
        ],
    ]


def theories() -> Rows:
    def timer(name: str, **values: float) -> object:
        model = cobaya.get_model({"theory": {name: None}, "likelihood": {"one": None}}, debug=40)
        theory, rng = model.theory[name], np.random.default_rng(0)
        point = {x: rng.normal(0, 0.3) for x in model.prior.params} | values
        point = model.parameterization.to_input(point)
        assert theory.check_cache_and_compute(point, want_derived=True)
        return lambda: theory.check_cache_and_compute(point, want_derived=True, cached=False)

    ltb, exterior = timer(LTB, omlh2=0.34), {"H0_out": 68, "omegam_out": 0.3}
    free = timer(FREE, **exterior)
    void = timer("cobaya_ltb.ParametricVoid", **exterior, void_depth=0.2, void_radius=800)
    return [
        [
            f"a `{name}` evaluation, over one of `LTB`",
            ratio([(best_time(other, 100), best_time(ltb, 100)) for _ in range(9)]),
        ]
        for name, other in (
            ("FreeProfile", free),
            ("ParametricVoid", void),
        )
    ]


def pantheon() -> Rows:
    if not (packages := os.environ.get("COBAYA_PACKAGES_PATH")):
        return [["`Supernovae`", "not measured: set COBAYA_PACKAGES_PATH"]]
    likelihood = {"sn.pantheonplus": None, "cobaya_ltb.Supernovae": None}
    model = cobaya.get_model(
        {"theory": {FREE: None}, "likelihood": likelihood}, packages_path=packages, debug=40
    )
    model.logpost(dict.fromkeys(model.prior.params, 0.1) | {"H0_out": 68, "omegam_out": 0.3})
    pairs = [tuple(best_time(x.logp, 50) for x in model.likelihood.values()) for _ in range(5)]
    return [["a call of `sn.pantheonplus`, over one of `Supernovae`", ratio(pairs)]]


def dark_energy() -> Rows:
    """Whole calls of Cobaya, with DESI DR2 and the compressed CMB."""
    data = {"likelihood": dict.fromkeys(["cobaya_ltb.BAO", "cobaya_ltb.CMB"]), "debug": 40}
    shared = {"w": -0.8, "wa": -0.6, "ombh2": {"prior": [0.02, 0.025]}}
    code = {"camb": {"extra_args": {"dark_energy_model": "ppf"}}}
    models = [
        cobaya.get_model(data | {"theory": theory, "params": shared | params})
        for theory, params in (
            ({"cobaya_ltb.DarkEnergy": None}, {"H0_out": 67, "omegam_out": 0.317}),
            (code, {"H0": 67, "omch2": 0.1193}),
        )
    ]
    ours, theirs = (best_time(lambda x=x: x.loglikes([0.0224], cached=False), 50) for x in models)
    return [["a call with CAMB, over one with DarkEnergy", f"{theirs / ours:.3g}"]]


def against_camb() -> Rows:
    z_D, z_H = np.sort(Union21().data.z), Chronometers().data.z
    theory = cobaya.get_model(example("ltb_real"), debug=40).theory[LTB]
    point = dict.fromkeys(theory.input_params, 0.1)
    settings = camb.set_params(H0=70, ombh2=0.0224, omch2=0.1246, mnu=0, num_massive_neutrinos=0)

    def with_ltb() -> None:
        theory.check_cache_and_compute(point, want_derived=True, cached=False)
        theory.get_angular_diameter_distance(z_D), theory.get_Hubble(z_H)

    def with_camb() -> None:
        background = camb.get_background(settings, no_thermo=True)
        background.angular_diameter_distance(z_D), background.hubble_parameter(z_H)

    ours, theirs = best_time(with_ltb, 1000), best_time(with_camb, 100)
    shown = f"{theirs / ours:.1f} ({1e6 * theirs:.0f} against {1e6 * ours:.0f} µs)"
    return [["CAMB's background without thermal history, over one LTB evaluation", shown]]


def supernovae() -> Rows:
    def seconds(count: int, correlated: bool = False) -> float:
        rng = np.random.default_rng(0)
        # Errors grow with the count, which keeps the posterior, and so the acceptance, the same.
        z, sigma = rng.uniform(0.02, 1.4, count), np.full(count, 0.2 * (count / 580) ** 0.5)
        np.savetxt(
            "sn.txt", np.column_stack([z, rng.normal(modulus(z, flrw().cone(z=z).D), sigma), sigma])
        )
        info, options = of_length("ltb_real", 20_000), {"data_file": "sn.txt"}
        if correlated:
            np.save("sn.npy", np.diag(sigma**2) + 0.01**2 * np.exp(-np.abs(z[:, None] - z)))
            options["covariance_file"] = "sn.npy"
        info["likelihood"]["cobaya_ltb.Union21"] = options
        return sample(info)["step"]

    usual = seconds(580)
    cases = {"5,800": (5800,), "58,000": (58_000,), "5,800 correlated": (5800, True)}
    return [
        [f"a step with {name} supernovae, over 580", f"{seconds(*case) / usual:.2f}"]
        for name, case in cases.items()
    ]


def hyperparameters() -> Rows:
    sampled, fixed = (of_length("ltb_recommended", 40_000) for _ in range(2))
    del fixed["params"], sampled["theory"][LTB]["derived_at"], fixed["theory"][LTB]["derived_at"]
    sampled, fixed = sample(sampled), sample(fixed)
    return [
        [
            "time per call with hyperparameters sampled, over fixed",
            f"{sampled['call'] / fixed['call']:.2f}",
        ],
        [
            "effective samples per call, `ltb_recommended`",
            f"{sampled['ess'] / sampled['calls']:.2f}",
        ],
    ]


_CHILD = """
import json, re, cobaya, cobaya_ltb
sampler = cobaya.run("child.yaml", output="child", force=True, debug=40)[1]
if cobaya.mpi.is_main_process():
    # getrusage would report the parent's peak.
    peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024
    print(json.dumps([sampler.sampling_seconds, peak]))
"""


class Child(NamedTuple):
    sampling_seconds: float
    peak_mb: float
    tables: list
    seconds: float


def in_child(info: dict, ranks: int = 1, folder: str = ".") -> Child:
    """Run in a process of its own."""
    Path(folder, "child.yaml").write_text(yaml_dump(info))
    launcher, environment, start = [], dict(os.environ), time.perf_counter()
    if ranks > 1:
        launcher = [SCRIPTS / "mpirun", "-n", str(ranks)]
        del environment["COBAYA_NOMPI"]
    command = [*launcher, sys.executable, "-c", _CHILD]
    output = subprocess.check_output(command, env=environment, cwd=folder)
    seconds = time.perf_counter() - start
    sampling_seconds, peak_mb = json.loads(output.splitlines()[-1])
    tables = [collection.data for collection in cobaya.load_samples(f"{folder}/child")]
    return Child(sampling_seconds, peak_mb, tables, seconds)


def length() -> Rows:
    usual, long = (in_child(of_length("ltb_real", n_rows)) for n_rows in (15_000, 150_000))
    steps = [x.sampling_seconds / x.tables[0]["weight"].sum() for x in (long, usual)]
    memory = ratio([(long.peak_mb, usual.peak_mb)], "MB", 1)
    return [
        ["time per step on a chain ten times as long", f"{steps[0] / steps[1]:.2f}"],
        ["peak memory on that chain", memory],
    ]


def sampling_rate(ranks: int, seed: int) -> float:
    """Effective samples a second, in a folder of its own."""
    with tempfile.TemporaryDirectory() as folder:
        child = in_child(of_length("ltb_real", 20_000, seed=seed), ranks, folder)
    return worst_ess(*child.tables) / child.sampling_seconds


def mpi() -> Rows:
    if not (SCRIPTS / "mpirun").exists():
        return [["two MPI ranks", "not measured: pip install mpi4py mpich"]]
    pin(one_core=False)
    with_mpi, apart = [], []
    with ThreadPoolExecutor(2) as pool:
        for seed in range(21):  # one pair is good to only a tenth
            two, one = sampling_rate(2, seed), sampling_rate(1, seed)
            with_mpi.append((two, one))
            apart.append((sum(pool.map(sampling_rate, (1, 1), (seed, seed + 100))), one))
    pin(one_core=True)

    def shown(pairs: list[tuple[float, float]]) -> str:
        low, high = np.quantile([a / b for a, b in pairs], [0, 1])
        return f"{ratio(pairs, 'a second', 1)}; pairs from {low:.2f} to {high:.2f}"

    return [
        ["effective samples per second on two MPI ranks, over one", shown(with_mpi)],
        ["the same for two runs that share only the machine", shown(apart)],
    ]


def process() -> Rows:
    cold, warm = run_seconds("ltb_real"), np.median([run_seconds("ltb_real") for _ in range(5)])
    imports = np.median([import_seconds() for _ in range(5)])
    return [
        [
            "`ltb_real` as a process, over importing its libraries",
            f"{warm / imports:.1f} ({warm:.1f} against {imports:.1f} s)",
        ],
        ["compiling afresh adds", f"{cold - warm:.1f} s"],
    ]


def main() -> None:
    sections = [
        samplers,
        modes,
        step,
        theories,
        pantheon,
        against_camb,
        dark_energy,
        supernovae,
        hyperparameters,
        length,
        mpi,
        process,
    ]
    sections = {section.__name__: section for section in sections} | {
        "solver": solver_accuracy.measure
    }
    if unknown := set(sys.argv[1:]) - sections.keys():
        sys.exit(f"Unknown section {unknown.pop()}. Choose from: {', '.join(sections)}.")
    pin(one_core=True)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        run(of_length("ltb_recommended", 10, max_warmup=1))  # load all compiled code before timing
        rows = [row for name in sys.argv[1:] or sections for row in sections[name]()]
        os.chdir(REPOSITORY)
    print_table(["what", "measured"], rows)


if __name__ == "__main__":
    main()
