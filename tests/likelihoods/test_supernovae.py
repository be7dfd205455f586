"""The modern samples against Cobaya's own likelihoods, on made-up releases and the real ones."""

import numpy as np
import pytest
from cobaya import LoggedError, get_model

from helpers import free_model, point_of, reference

SAMPLES = ["pantheonplus", "pantheonplusshoes", "desdovekie", "desy5", "union3"]


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    root, rng, n = tmp_path_factory.mktemp("packages"), np.random.default_rng(0), 12
    folder, z = root / "data" / "sn_data", np.geomspace(0.004, 1.5, n)
    mu, ones = 5 * np.log10(4400 * z * (1 + 0.7 * z)) + 25 + rng.normal(0, 0.1, n), np.ones(n)
    covariance = 0.01 * np.eye(n) + 0.003 * np.exp(-np.abs(np.subtract.outer(z, z)))
    common = {"zHD": z, "zHEL": z + 0.002}
    des = common | {"MU": mu, "MUERR_FINAL": 0.2 * ones}
    des |= dict.fromkeys(("IDSURVEY", "MUERR", "MUERR_VPEC", "MUERR_SYS", "PROBIA_BEAMS"), ones)
    calibrators = {"IS_CALIBRATOR": np.isin(range(n), (0, 3)), "CEPH_DIST": mu + 0.2}
    releases = {
        "PantheonPlus/config": (common | {"m_b_corr": mu - 19.3} | calibrators, " ", "cov.txt"),
        "DES-Dovekie/config": ({x: y[2:] for x, y in des.items()}, ",", "inverse.npz"),
        "DESY5/config": (des, ",", "cov.txt"),
        "Union3/full_long": ({"zcmb": z, "zhel": 0 * z, "mb": mu}, " ", "cov.txt"),
    }
    for name, (columns, mark, matrix) in releases.items():
        (here := (folder / name).parent).mkdir(parents=True)
        table = np.column_stack(list(columns.values()))
        np.savetxt(
            here / "table",
            table,
            delimiter=mark,
            header=mark.join(columns),
            comments="#" * ("Union" in name),
        )
        np.savetxt(here / "cov.txt", [n, *covariance.ravel()])
        np.savez(
            here / "inverse.npz",
            n=[n - 2],
            cov=np.linalg.inv(covariance[2:, 2:])[np.triu_indices(n - 2)],
        )
        text = f"name = x\ndata_file = {here.name}/table\nmag_covmat_file = {here.name}/{matrix}\n"
        (folder / f"{name}.dataset").write_text(text)
    (folder / "version.dat").write_text("v99")
    return str(root)


def both(name, packages, theory=None, **options):
    params = {"Mb": -19.2 if "pantheon" in name else 0.1} if options else None
    info = free_model({"Supernovae": {"dataset": name, **options}}, params)
    info["likelihood"][f"sn.{name}"] = options
    model = get_model(info | (theory or {}), packages_path=packages)
    return -2 * model.loglikes(point_of(model, 1, void_depth=0.2, void_radius=900))[0]


@pytest.mark.parametrize("name", SAMPLES)
def test_made_up_releases(name, packages):
    for options in ({}, {"use_abs_mag": True}):
        for theory in (None, {"theory": {"cobaya_ltb.ParametricVoid": None}}):
            ours, theirs = both(name, packages, theory, **options)
            assert ours == pytest.approx(theirs, rel=1e-6)


@pytest.mark.parametrize("name", ["pantheonplusshoes", "desdovekie", "union3"])
def test_real_releases(name):
    ours, theirs = both(name, str(reference("data", "cobaya_packages")))
    assert ours == pytest.approx(theirs, abs=0.01)


def test_without_the_data_it_gives_the_command(tmp_path):
    with pytest.raises(LoggedError, match=f"cobaya-install sn.desy5 --packages-path {tmp_path}"):
        get_model(free_model({"Supernovae": {"dataset": "desy5"}}), packages_path=str(tmp_path))
