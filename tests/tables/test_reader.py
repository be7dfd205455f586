"""Tables as people save them give the clean numbers, or an error with file, line and cause."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cobaya_ltb.tables import reader
from cobaya_ltb.tables.measurements import read_measurements
from cobaya_ltb.tables.reader import read_covariance, read_table
from cobaya_ltb.tables.text import TableError

from helpers import saved

ROWS = [[0.9, 117.5, 23], [0.17, 83, 8.5], [0.17, 80.25, 9]]
PLAIN = "0.9 117.5 23\n0.17 83 8.5\n0.17 80.25 9\n"
CSV, GERMAN = PLAIN.replace(" ", ","), PLAIN.replace(" ", ";").replace(".", ",")
SWAPPED = "117.5 0.9 23\n83 0.17 8.5\n80.25 0.17 9\n"

READABLE = {
    "plain": PLAIN,
    "comments": "# H vs z\n% sorted by z\n" + PLAIN.replace("23\n", "23 # Simon 2005\n# 1 2 3\n"),
    "header": "Redshift  H(z) [km/s/Mpc]  sigma_H [km/s/Mpc]\n" + PLAIN,
    "unknown names": "a b c\n" + PLAIN,
    "reordered": "H Z ERR\n" + SWAPPED,
    "reordered in a comment": "# Hz z dH reference\n"
    + SWAPPED.replace("\n", " Stern et al. 2010\n"),
    "names first": "a1 0.9 117.5 23\n03D1 0.17 83 8.5\nc 0.17 80.25 9\n",
    "quoted references": "z,H,sigma,ref\n" + CSV.replace("\n", ',"Simon, Verde 2005"\n'),
    "index column": ",z,H,sigma\n0,0.9,117.5,23\n1,0.17,83,8.5\n2,0.17,80.25,9\n",
    "title": "Table 1: H(z) of Moresco 2012\n\n" + PLAIN,
    "title with a number": "3 chronometers\nz,H,sigma\n-,km/s/Mpc,km/s/Mpc\n" + CSV,
    "tagged header": "#CC z H sigma stat\n" + PLAIN.replace("\n", " 1\n"),
    "a remark in another code page": ("# z H sigma \u8584\u888b\n" + PLAIN).encode("gbk"),
    "tabs": PLAIN.replace(" ", "\t"),
    "commas and spaces": PLAIN.replace(" ", ", "),
    "decimal commas": "sep=;\nz;H;sigma\n" + GERMAN + ";;\n",
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "decimal commas and spaces": GERMAN.replace(";", " "),
    "windows": ("\ufeff" + CSV.replace("\n", "\r\n\r\n")).encode(),
    "utf-16": ("z\tH\t\u03c3\n" + PLAIN.replace(" ", "\t")).encode("utf-16"),
    "utf-16 unmarked": PLAIN.encode("utf-16-be"),
    "utf-16 unmarked, and Greek first": ("\u039bCDM\n" + PLAIN).encode("utf-16-le"),
    "latin-1": ("# G\u00f3mez\n" + PLAIN).encode("latin-1"),
    "fortran and minus": "9.0D\u221201 1.175d+02 23\n0.17 83 8.5\n0.17 80.25 9",
}
REFUSED = {
    "line 2: H is nan": PLAIN.replace("83", "NaN"),
    "line 3: sigma is 0": PLAIN.replace(" 9\n", " 0\n"),
    "line 1: z is -0.9": "\u2212" + PLAIN,
    "line 1: '11x.5' is not a number": PLAIN.replace("117", "11x"),
    "line 2: '#DIV/0!' is not a number": CSV.replace("0.17,83", "#DIV/0!,83"),
    "line 2: 'n/a' is not a number": "id,z,H,sigma,ref\na,n/a,117,23,X\nb,0.2,83,8,Y\nc,0.3,80,9,Z",
    "line 1: '--' is not a number": "a 0.9 -- 23 X\nb 0.2 83 8 Y\nc 0.3 80 9 Z",
    "line 2: an empty cell": CSV.replace("83", ""),
    "line 2: the row '0.17 8.5'": PLAIN.replace("83 ", ""),
    "line 2: the row '0.17 83 5 8.5'": CSV.replace("83", "83,5"),
    "line 1: found 4 columns": PLAIN.replace("\n", " 1\n"),
    "line 2: found 6 columns": "z,H,sigma\n0,9,117,5,23,0\n0,17,83,0,8,5\n",
    "line 1: two columns could be 'z'": "z redshift H sigma\n0.9 0.9 117 23\n",
    "line 1: no column is named 'H'": "z D sigma\n" + PLAIN,
    "line 1: no column is named 'sigma'": "z H variance\n" + PLAIN,
    "line 1: the comma in '1,175'": "1;1,175;23\n2;1,300;25\n",
    "line 1: the comma in '0,9'": GERMAN.replace("8,5", "8.5"),
    "line 1: H is 0.00039.*wrong units": "0.9 3.9e-4 1e-5\n0.17 2.7e-4 1e-5\n",
    "no rows": "z H sigma\n",
    "not a text file": b"PK\x03\x04\x00\x01" + bytes(range(256)),
}


@pytest.mark.parametrize("name", READABLE)
def test_readable(name, tmp_path):
    data = read_measurements(saved(tmp_path, READABLE[name]), "H")
    assert np.column_stack(data[:3]).tolist() == ROWS


@pytest.mark.parametrize("message", REFUSED)
def test_refused(message, tmp_path):
    with pytest.raises(TableError, match=rf"table\.txt.*{message}"):
        read_measurements(saved(tmp_path, REFUSED[message]), "H")


@pytest.mark.parametrize(
    ("quantity", "row"),
    [
        ("D", "1 1.65 0.05"),
        ("rho", "1 2e-26 1e-27"),
        ("drift", "1 2e-11 1e-11"),
        ("mu", "1 6600 300"),
    ],
)
def test_wrong_units(quantity, row, tmp_path):
    with pytest.raises(TableError, match="wrong units"):
        read_measurements(saved(tmp_path, row), quantity)


@pytest.mark.parametrize(
    "text",
    [
        "4 -0.5\n-0.5 9",
        "2\n4\n-0.5\n-0.5\n9",
        "2 2\n4 -.5 -.5 9",
        "2 2\n4,0\t-0,5\n-0,5\t9,0",
        "a;b\n4;-0,5\n-0,5;9",
        "2\n4\n-0,5\n-0,5\n9D0",
    ],
)
def test_covariance_forms(text, tmp_path):
    assert read_covariance(saved(tmp_path, text), 2).tolist() == [[4, -0.5], [-0.5, 9]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("4", "size 1 x 1"),
        ("4 1\n9", "wrong size"),
        ("4 1\n0 9", "not symmetric"),
        ("4 1\n1 nan", "row 2, column 2.*NaN"),
    ],
)
def test_bad_covariances(text, message, tmp_path):
    with pytest.raises(TableError, match=message):
        read_covariance(saved(tmp_path, text), 2)


def test_a_high_redshift_that_suits_its_value_is_no_velocity(tmp_path):
    assert read_measurements(saved(tmp_path, "50 240 10"), "D").z.tolist() == [50]


@pytest.mark.parametrize(
    ("quantity", "header"),
    [("drift", "z dz/dt0 sigma"), ("value", "z vpec vpec_err"), ("value", "z vcmb err")],
)
def test_names_that_a_release_read_for_other_quantities(quantity, header, tmp_path):
    data = read_measurements(saved(tmp_path, f"{header}\n0.5 0.01 0.002"), quantity)
    assert np.column_stack(data[:3]).tolist() == [[0.5, 0.01, 0.002]]


def test_rows_know_their_lines(tmp_path):
    assert read_table(saved(tmp_path, "z H sigma\n\n" + PLAIN), ("z", "H")).lines == [3, 4, 5]


def test_missing_damaged_and_oversized_files(tmp_path):
    with pytest.raises(TableError, match="no such file"):
        read_measurements(tmp_path / "absent.txt", "H")
    with pytest.raises(TableError, match=r"numpy\.save"):
        read_covariance(saved(tmp_path, b"\x93NUMPY4", "cov.npy"), 1)
    with pytest.raises(TableError, match="limit of 1,000,000 rows"):
        read_measurements(saved(tmp_path, "1 99 9\n" * (reader.MAX_ROWS + 2000)), "H")
    with pytest.raises(TableError, match="limited to 20,000"):
        read_covariance(saved(tmp_path, "4"), 20_001)


QUICK = settings(max_examples=400, deadline=None, derandomize=True, database=None)
PIECES = [
    "0.5",
    "1,5",
    "-2",
    "70",
    "1e400",
    "nan",
    "z",
    "H",
    "sigma",
    "#",
    '"',
    ";",
    ",",
    "\t",
    " ",
    "\n",
    "\n",
]


@QUICK
@given(st.binary(max_size=200) | st.lists(st.sampled_from(PIECES), max_size=40).map("".join))
def test_any_file_gives_a_table_or_the_readers_own_error(tmp_path_factory, content):
    path = saved(tmp_path_factory.getbasetemp(), content)
    for read in (lambda: read_measurements(path, "H")[:3], lambda: read_covariance(path, 2)):
        try:
            assert np.isfinite(read()).all()
        except TableError as error:
            assert str(path) in str(error)


@QUICK
@given(
    st.lists(st.tuples(*[st.floats(1e-3, 1e3)] * 3), min_size=1, max_size=8),
    st.permutations(range(3)),
    st.sampled_from([" ", "\t", ",", ";"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_table_comes_back_exactly(tmp_path_factory, rows, order, delimiter, encoding):
    names = ("z", "H", "sigma")
    lines = [delimiter.join(str(row[i]) for i in order) for row in [names, *rows]]
    path = saved(tmp_path_factory.getbasetemp(), "\n".join(lines).encode(encoding))
    found = np.transpose(list(read_table(path, names).columns.values()))
    assert list(map(tuple, found.tolist())) == rows
