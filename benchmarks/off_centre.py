"""An observer off the centre: python benchmarks/off_centre.py STUDY

calibration: the search's p on mocks of LCDM whose flows come from a Gaussian field on grids.
power: how often the search finds a void that is added to those mocks.
injected: a chain on one such mock.
evidence: both signs, and ln B, on Pantheon+ and the dipole.
results: the manual's figures for ltb_off_centre.yaml.
kbc: whether a KBC void off the centre relieves the Hubble tension.
speed: ratios of time, and the memory.

All need Pantheon+ in Cobaya's packages path.
"""

from common import FREE, PCN, REPOSITORY, example, interval, print_table, publish, run  # isort: skip

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from cobaya import get_model
from scipy import stats

from cobaya_ltb.analysis import Chain, search_sky
from cobaya_ltb.analysis.centres import centres_of
from cobaya_ltb.analysis.sky_search import DIRECTIONS, SkyResponse
from cobaya_ltb.geometry import flrw, lambda_void
from cobaya_ltb.geometry.off_centre.directions import angles_of, unit_vectors
from cobaya_ltb.likelihoods.mock_file import write_copy
from cobaya_ltb.probes import flows
from cobaya_ltb.report import write_search
from cobaya_ltb.report.drawing import save_all
from cobaya_ltb.report.sky.figures import centre_figure

sys.path.insert(0, str(REPOSITORY / "tests"))
from made_up_sky import DIPOLE, VOID, at, draw_flows, moduli

SN = "cobaya_ltb.Supernovae"
DATA = {SN: {"redshift": "zCMB", "flows": True}, DIPOLE: None}
BOXES = (40_000, 128, (0, 0.005)), (8000, 192, (0.005, 0.04)), (1200, 192, (0.04, 0.3))
OBSERVERS = 10  # in each set of boxes
EXTERIOR = {"H0_out": 70, "omegam_out": 0.3}


class Mocks:
    """Pantheon+ at zCMB, with its own noise, and flows that owe nothing to their covariance."""

    def __init__(self) -> None:
        info = {"theory": {FREE: None}, "likelihood": DATA}
        self.with_flows = SkyResponse(info, None, True)
        self.without = SkyResponse(info | {"likelihood": {SN: DATA[SN]}}, None, False)
        self.plain = self.without.model.model.likelihood[SN]
        self.z, self.directions = self.plain.data.z, self.plain.directions

    def draws(self, count: int, seed: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The change of the moduli, and the Local Group's velocity."""
        rng, root = np.random.default_rng(seed), np.linalg.cholesky(self.plain.data.covariance)
        gain = 5 / np.log(10) * flows.log_distance_per_velocity(self.z)
        for _ in range(count // OBSERVERS):
            fields = draw_flows(rng, self.z, self.directions, BOXES, OBSERVERS)
            for radial, group in zip(*fields, strict=True):
                yield gain * radial + root @ rng.standard_normal(len(gain)), group

    def residuals(self, change: np.ndarray, group: np.ndarray) -> np.ndarray:
        every = self.with_flows.model.model.likelihood
        rest = change - every[SN]._from_group @ group
        return -np.concatenate([every[SN].whiten(rest), group / every[DIPOLE].sigma])

    def signal(self, depth: float, radius: float, centre: np.ndarray) -> tuple:
        void = lambda_void(70, 0.3, depth, radius, z_max=3)
        both = (moduli(x, self.z, self.directions, centre) for x in (void, flrw(z_max=3)))
        offset = np.linalg.norm(centre)
        return np.subtract(*both), -void.seen_from(offset).speed * centre / offset


def calibration() -> None:
    mocks, p = Mocks(), []
    banks = mocks.with_flows.bank(0), mocks.without.bank(0)
    for change, group in mocks.draws(500, 1):
        p.append(
            [banks[0].p(mocks.residuals(change, group)), banks[1].p(mocks.plain.whiten(change))]
        )
    levels, rows = (0.003, 0.01, 0.05, 0.2, 0.5), []
    for name, values in zip(("flows and Dipole", "no flows"), np.transpose(p), strict=True):
        rows.append([name, *(str(np.sum(values < x)) for x in levels)])
        rows[-1].append(f"{stats.kstest(values, 'uniform').pvalue:.2g}")
    print_table(["of 500", *(f"p < {x}" for x in levels), "uniform, by Kolmogorov-Smirnov"], rows)


def power() -> None:
    mocks, rng, rows = Mocks(), np.random.default_rng(2), []
    bank, noise = mocks.with_flows.bank(0), list(mocks.draws(100, 2))
    for depth, radius in ((0.3, 300), (0.2, 500), (0.3, 500), (0.1, 1000), (0.2, 1000)):
        misses = []
        for change, group in noise:
            towards = stats.uniform_direction(3).rvs(random_state=rng)
            signal = mocks.signal(depth, radius, radius / 2 * towards)
            residuals = mocks.residuals(change + signal[0], group + signal[1])
            if bank.p(residuals) < 0.05:
                best = bank.scores(residuals).argmax() % len(DIRECTIONS)
                misses.append(np.degrees(np.arccos(DIRECTIONS[best] @ towards)))
        rows.append([f"{depth:g}", f"{radius:g}", str(len(misses)), f"{np.median(misses):.0f}"])
    print_table(["depth", "radius", "found, of 100", "median miss of the direction"], rows)


def void_run(likelihood: dict, depth: float, radius: float = 1000, **sampler: object) -> Chain:
    params = {"void_depth": {"prior": [-depth, depth]}, "void_radius": {"prior": [200, radius]}}
    info = {"theory": {VOID: {"off_centre": True, "z_max": 3}}, "likelihood": likelihood}
    info |= {"params": params | {"H0_out": 70}, "sampler": {PCN: {"seed": 1, **sampler}}}
    return Chain.from_run(*run(info))


def homogeneous(likelihood: dict, **params: object) -> Chain:
    info = {"theory": {FREE: {"n_modes": 0}}, "likelihood": likelihood, "params": params}
    return Chain.from_run(*run(info | {"sampler": {PCN: {"seed": 1}}}))


def describe(chain: Chain, rival: Chain) -> dict:
    errors = np.hypot(chain.evidence.logZstd, rival.evidence.logZstd)
    print(f"ln B = {chain.evidence.logZ - rival.evidence.logZ:.3f} +- {errors:.3f}")
    centres = centres_of(chain, chain.posterior(2000), 2000)
    for kind, each in centres.items():
        print(kind, f"{each.share:.3f}", each.mean.round(), np.round(angles_of(each.mean)))
    for name in chain.sampled:
        print(name, interval(chain[name], 3), flush=True)
    return centres


def injected() -> None:
    mocks, centre = Mocks(), 400 * unit_vectors(60, 30)
    (change, group), signal = next(mocks.draws(OBSERVERS, 3)), mocks.signal(0.2, 800, centre)
    lcdm = moduli(flrw(z_max=3), mocks.z, mocks.directions, centre)
    with tempfile.TemporaryDirectory() as folder:
        data = {name: (DATA[name] or {}) | {"mock_file": f"{folder}/{name}"} for name in DATA}
        write_copy(Path(folder, SN), "", mocks.z, lcdm + change + signal[0], mocks.plain.data.sigma)
        sigma = np.full(3, flows.group_variance() ** 0.5)
        write_copy(Path(folder, DIPOLE), "", None, group + signal[1], sigma)
        found = search_sky({"theory": {FREE: None}, "likelihood": data})
        print("truth: depth 0.2, radius 800, centre", centre.round(), found.p, found.best)
        describe(void_run(data, 0.4, 1500), homogeneous(data, H0_out=70))


def evidence() -> None:
    describe(void_run(DATA, 0.2, min_ess=2000), homogeneous(DATA, H0_out=70))


def results() -> None:
    info = example("ltb_off_centre", seed=1)
    chain = Chain.from_run(*run(info))
    centres = describe(chain, homogeneous(info["likelihood"]))
    with tempfile.TemporaryDirectory() as folder:
        save_all({"centre": lambda: centre_figure(centres)}, Path(folder))
        print((write_search(search_sky(info), folder) / "search.txt").read_text())
        for name in ("centre", "sky_map", "limits"):
            publish(Path(folder), name, f"off_centre_{name}")
    sky = SkyResponse(info, None, True)
    p = [sky.bank(seed).p(sky.linear.response.residuals) for seed in range(25)]
    print(f"Over {len(p)} seeds, p has mean {np.mean(p):.4f} and scatter {np.std(p, ddof=1):.4f}.")


def kbc() -> None:
    info = example("ltb_kbc", seed=1, min_ess=1000)
    next(iter(info["theory"].values()))["off_centre"] = True
    info["likelihood"] |= {DIPOLE: None}
    info["params"] |= {f"centre_{x}": {"prior": {"dist": "norm", "scale": 100}} for x in "xyz"}
    chain, rival = Chain.from_run(*run(info)), homogeneous(info["likelihood"])
    describe(chain, rival)
    for name in ("H0_ladder", "offset", "delta_r300"):
        print(name, interval(chain[name], 3))
    print("least chi2 of a row", chain.column("chi2").min(), "in FLRW", rival.column("chi2").min())


def call_time(theory: dict, likelihood: dict, point: dict) -> float:
    info = {"theory": {VOID: {"z_max": 3} | theory}, "likelihood": likelihood, "params": EXTERIOR}
    model, times = get_model(info | {"debug": 40}), []
    for _ in range(500):
        start = time.process_time()
        model.loglikes({name: point[name] for name in model.prior.params}, cached=False)
        times.append(time.process_time() - start)
    return float(np.median(times))


def command(program: str, *arguments: str) -> tuple[float, float]:
    """Its processor time in seconds, and its largest memory in GB."""
    with tempfile.TemporaryDirectory() as folder:
        words = [Path(sys.executable).with_name(program), *arguments]
        job = subprocess.Popen(words, cwd=folder, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(job.pid, 0)
    assert status == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 2**20


def speed() -> None:
    point = at(0.2, 300, 100, 120, 0)
    call = call_time({"off_centre": True}, DATA, point) / call_time(
        {}, {"sn.pantheonplus": None}, point
    )
    rows = [["a call", "sn.pantheonplus", f"{call:.2f}", ""]]
    own, centred = (
        str(REPOSITORY / "input_yamls" / f"ltb_{x}.yaml") for x in ("off_centre", "copernican")
    )
    for name, ours, other, theirs in (
        ("search", ("cobaya-ltb", "search", own), "test", ("cobaya-ltb", "test", own)),
        ("ltb_off_centre", ("cobaya-run", own), "ltb_copernican", ("cobaya-run", centred)),
    ):
        seconds, memory = command(*ours)
        rows.append([name, other, f"{seconds / command(*theirs)[0]:.1f}", f"{memory:.2f}"])
    print_table(["", "against", "ratio of times", "GB"], rows)


if __name__ == "__main__":
    studies = {x.__name__: x for x in (calibration, power, injected, evidence, results, kbc, speed)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("studies", nargs="+", choices=studies)
    for study in parser.parse_args().studies:
        studies[study]()
