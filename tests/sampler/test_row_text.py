import numpy as np

from cobaya_ltb.sampler.row_text import row_text


def test_rows_are_printed_just_as_python_prints_them():
    rng = np.random.default_rng(0)
    spread = rng.normal(size=30_000) * 10.0 ** rng.uniform(-7, 10, 30_000)
    ties = (rng.integers(10**7, 10**8, 3000) + 0.5) / 10.0 ** rng.integers(0, 12, 3000)
    edges = np.outer(10.0 ** np.arange(-6, 10), [1, 1 - 1e-16, 1 - 4e-9, 1 - 6e-9, -1, 2.5]).ravel()
    special = [0, -0.0, np.nan, np.inf, -np.inf, 5e-324, -1.23456789e-300, 1.7e308, 120]
    rows = np.concatenate([spread, spread.round(2), ties, edges, special]).reshape(-1, 3)
    expected = "".join(f"{a:15.8g} {b:30.8g} {c:15.8g}\n" for a, b, c in rows)
    assert row_text(rows, [15, 30, 15]).decode().splitlines() == expected.splitlines()
    assert row_text(rows[:0], [15, 30, 15]) == b""
