"""A matrix of any kind and format gives the same total covariance, or is refused."""

import gzip

import numpy as np
import pandas as pd
import pytest
from astropy.io import fits

from cobaya_ltb.tables import covariance, source
from cobaya_ltb.tables.covariance import read_covariance
from cobaya_ltb.tables.measurements import BUNDLED, read_bao, read_measurements
from cobaya_ltb.tables.reader import Layout
from cobaya_ltb.tables.source import TableError

from helpers import saved

Z, SIGMA = np.linspace(0.1, 1.2, 12), np.linspace(5, 16, 12)
H = np.random.default_rng(0).normal(70 + 50 * Z, SIGMA)
SHARED = 2 * np.exp(-np.abs(Z[:, None] - Z))
TOTAL = np.diag(SIGMA**2) + SHARED
SCALE = np.sqrt(TOTAL.diagonal())
KINDS = {
    "inverse": (np.linalg.inv(TOTAL), SIGMA),
    "correlation": (TOTAL / np.outer(SCALE, SCALE), SCALE),
    "systematics": (SHARED, SIGMA),
}
NAMES = [f"sn{i}" for i in range(12)]
WRITERS = {
    "c.npz": lambda path: np.savez_compressed(path, cov=TOTAL, z=Z),
    "packed.npz": lambda path: np.savez(path, nsn=[12], cov=TOTAL[np.triu_indices(12)]),
    "c.txt.gz": lambda path: np.savetxt(path, TOTAL),
    "c.fits": lambda path: fits.writeto(path, TOTAL),
    "index.csv": pd.DataFrame(TOTAL).to_csv,
    "header.csv": lambda path: pd.DataFrame(TOTAL).to_csv(path, index=False),
    "names.csv": pd.DataFrame(TOTAL, NAMES, NAMES).to_csv,
    "redshifts.csv": pd.DataFrame(TOTAL, Z, Z).to_csv,
}


def total(folder, matrix, sigma, kind=None):
    np.savetxt(folder / "h.txt", np.transpose([Z, H] + ([] if sigma is None else [sigma])))
    np.savetxt(folder / "c.txt", matrix)
    layout = Layout(covariance_kind=kind)
    return read_measurements(folder / "h.txt", "H", folder / "c.txt", layout=layout).covariance


@pytest.mark.parametrize("kind", KINDS)
def test_a_kind_is_refused_until_it_is_named(kind, tmp_path):
    with pytest.raises(TableError, match=f"looks like .*{kind}"):
        total(tmp_path, *KINDS[kind])
    np.testing.assert_allclose(total(tmp_path, *KINDS[kind], kind), TOTAL, 1e-10)


SHUFFLE = np.random.default_rng(1).permutation(12)


@pytest.mark.parametrize(
    ("matrix", "kind", "words"),
    [
        (np.linalg.inv(TOTAL)[::-1, ::-1], "inverse", "0.11 to 10"),
        (TOTAL[np.ix_(SHUFFLE, SHUFFLE)], None, "order"),
        (1e6 * TOTAL, None, "1e+06"),
        (1e6 * TOTAL, "total", ""),
        (TOTAL, None, ""),
        (0.5 * TOTAL, None, ""),  # as for Pantheon+
        (TOTAL + 1e6, None, ""),  # a free offset
        (TOTAL + np.diag(SIGMA[::-1] ** 2), None, ""),  # systematics that outweigh sigma
    ],
)
def test_a_matrix_in_another_order_or_unit_gets_a_warning(matrix, kind, words, tmp_path, caplog):
    total(tmp_path, matrix, SIGMA, kind)
    warnings = [x.getMessage() for x in caplog.records if x.levelname == "WARNING"]
    assert [words in x for x in warnings] == [True] * bool(words)


def test_an_inverse_shows_in_the_scatter_if_there_is_no_sigma(tmp_path):
    np.testing.assert_allclose(total(tmp_path, TOTAL, None), TOTAL)
    with pytest.raises(TableError, match="like the inverse"):
        total(tmp_path, KINDS["inverse"][0], None)


def test_errors_far_below_the_scatter(tmp_path):
    with pytest.raises(TableError, match="scatter"):
        total(tmp_path, TOTAL / 1e6, None)


def test_a_large_shared_error_is_no_inverse(tmp_path):
    mu = np.random.default_rng(1).normal(43.2 + 5 * np.log10(Z * (1 + 0.7 * Z)), 0.15)
    for count in (4, 12):
        np.savetxt(tmp_path / "mu.txt", np.transpose([Z, mu])[:count])
        np.savetxt(tmp_path / "c.txt", matrix := 0.15**2 * np.eye(count) + 50)
        data = read_measurements(tmp_path / "mu.txt", "mu", tmp_path / "c.txt")
        np.testing.assert_allclose(data.covariance, matrix)


@pytest.mark.parametrize(
    "rows", [slice(None), slice(0, 1), slice(1, 3), slice(1, 7), slice(11, 13)]
)
def test_bao_covariances_and_their_inverses(rows, tmp_path):
    lines = [x for x in (BUNDLED / "desi_dr2.txt").read_text().splitlines() if x[0] != "#"]
    table, known = saved(tmp_path, "\n".join(lines[rows])), {line.split()[-1] for line in lines}
    matrix = np.loadtxt(BUNDLED / "desi_dr2_covariance.txt")[rows, rows]
    np.savetxt(path := tmp_path / "c.txt", matrix)
    np.testing.assert_allclose(read_bao(table, path, known)[1].covariance, matrix)
    np.savetxt(path, np.linalg.inv(matrix))
    with pytest.raises(TableError, match="like the inverse"):
        read_bao(table, path, known)


@pytest.mark.parametrize("kind", ["inverse", "correlation"])
def test_a_false_claim_is_refused(kind, tmp_path):
    with pytest.raises(TableError, match="its diagonal"):
        total(tmp_path, TOTAL, SIGMA, kind)


def test_the_matrix_is_in_the_units_of_the_values(tmp_path):
    table, matrix = saved(tmp_path, "z D[Gpc]\n0.5 1.3"), saved(tmp_path, "0.0025", "c.txt")
    assert read_measurements(table, "D", matrix).covariance == pytest.approx(50**2)


@pytest.mark.parametrize("name", WRITERS)
def test_formats(name, tmp_path):
    WRITERS[name](tmp_path / name)
    np.testing.assert_allclose(read_covariance(tmp_path / name, 12), TOTAL, 1e-14)


@pytest.mark.parametrize("separator", [" ", "\n", ","])
def test_no_number_is_cut_between_blocks(separator, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK", 401)
    monkeypatch.setattr(covariance, "BLOCK", 401)
    path = saved(tmp_path, separator.join(map(str, TOTAL.ravel())))
    assert np.array_equal(read_covariance(path, 12), TOTAL)


def test_a_small_file_that_unpacks_to_a_huge_one(tmp_path):
    np.savez_compressed(tmp_path / "c.npz", np.zeros((1000, 1000)))
    text = saved(tmp_path, gzip.compress(b" " * 30_000_000, 1), "c.gz")
    for path in (tmp_path / "c.npz", text):
        with pytest.raises(TableError, match="over the limit"):
            read_covariance(path, 2)


@pytest.mark.parametrize("placeholder", [0, 1e-4, 1e-3, -1, 99, "nan"])
def test_placeholders_for_errors_are_ignored_beside_a_covariance(placeholder, tmp_path, caplog):
    rows = [f"{row} {placeholder}" for row in ("0.05 36.74", "0.3 40.97", "0.8 43.48")]
    (tmp_path / "mu.txt").write_text("\n".join(["zcmb mb dmb", *rows]))
    np.savetxt(tmp_path / "c.txt", matrix := 1e-4 * np.array([[8, 4, 2], [4, 6, 2], [2, 2, 11]]))
    data = read_measurements(tmp_path / "mu.txt", "mu", tmp_path / "c.txt")
    np.testing.assert_allclose(data.covariance, matrix)
    np.testing.assert_allclose(data.sigma**2, matrix.diagonal())
    assert not [x for x in caplog.records if x.levelname == "WARNING"]
