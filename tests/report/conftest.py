"""Reports on chains whose answers are known. Each is written once, and its figures are kept."""

from types import SimpleNamespace

import pytest

from cobaya_ltb.analysis import compare, write_report

import known_chains
from drawn import captured


def with_report(chain, truth=False, n_samples=known_chains.N_SAMPLES, **options):
    with captured() as figures:
        chain.folder = write_report(
            chain.root, n_samples=n_samples, progress=False, truth=truth, **options
        )
    chain.figures, chain.truth = figures, truth
    chain.summary = (chain.folder / "summary.txt").read_text(encoding="utf-8")
    return chain


@pytest.fixture(scope="session")
def flat_chain(tmp_path_factory):
    return known_chains.homogeneous_chain(tmp_path_factory.mktemp("flat"))


@pytest.fixture(scope="session")
def void_chain(tmp_path_factory):
    evidence = (-20.0, 0.03, 0.8, 0.032)
    return known_chains.void_chain(tmp_path_factory.mktemp("void"), "void", 0.2, 68, evidence)


@pytest.fixture(scope="session")
def flat(flat_chain):
    return with_report(flat_chain, params=["H0", "omegam", "age"])


@pytest.fixture(scope="session")
def void(void_chain):
    return with_report(void_chain, known_chains.void(0.23, 67.5), params=["H0", "delta_r300"])


@pytest.fixture(scope="session")
def free(tmp_path_factory):
    chain = known_chains.free_bang_chain(tmp_path_factory.mktemp("free"))
    return with_report(chain, params=["omlh2"])


@pytest.fixture(scope="session")
def gaussian(tmp_path_factory):
    chain = known_chains.gaussian_chain(tmp_path_factory.mktemp("gaussian"))
    return with_report(chain, n_samples=20, burn_in=0.1, params=["H0", "omegam"])


@pytest.fixture(scope="session")
def lump(tmp_path_factory):
    """An overdensity, under a prior that is little wider than its rows."""
    folder = tmp_path_factory.mktemp("lump")
    chain = known_chains.void_chain(folder, "lump", -0.12, 66, prior=(-0.21, -0.03))
    return with_report(chain, n_samples=40, params=["H0"])


@pytest.fixture(scope="session")
def small_void(tmp_path_factory):
    chain = known_chains.small_void_chain(tmp_path_factory.mktemp("small"))
    return with_report(chain, n_samples=40, params=["H0"])


@pytest.fixture
def run(request):
    """One of the reports, by name."""
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def compared(tmp_path_factory, void_chain, flat_chain):
    """The void has the higher ln Z, but the lump wins once the surviving shares are divided out."""
    folder = tmp_path_factory.mktemp("compared")
    lump = known_chains.void_chain(folder, "lump", -0.12, 66, (-21.0, 0.12, 0.1, 0.005))
    runs = {"void": void_chain, "lump": lump, "flat": flat_chain}
    comparison = compare({name: chain.root for name, chain in runs.items()})
    with captured() as figures:
        comparison.write(folder / "out", params=["H0", "omegam"])
    return SimpleNamespace(runs=runs, comparison=comparison, figures=figures, folder=folder / "out")
