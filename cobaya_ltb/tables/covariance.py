"""A covariance file as a symmetric matrix, in little more memory than the matrix itself."""

import io
import math
import re
from collections.abc import Iterator
from itertools import dropwhile

import numpy as np

from ..numerics import Array
from .formats import FITS, NPY, NPZ, read_arrays
from .source import BLOCK, Unreadable, blocks, encoding_of, locate, opened
from .text import Line, find_delimiter, is_number, lines_of, plain_floats, split, tidy, to_floats

MAX_COVARIANCE_ROWS = 20_000
_BYTES_PER_NUMBER, _SPARE_BYTES = 64, 2e7


def read_covariance(name: object, size: int) -> Array:
    """Read a symmetric matrix: from text, perhaps after its size, or from NumPy or FITS.

    Parameters
    ----------
    name
        The file.
    size
        The number of rows of data, which the matrix must match.
    """
    max_bytes = _BYTES_PER_NUMBER * size * size + _SPARE_BYTES
    with opened(locate(name)) as file:
        if size > MAX_COVARIANCE_ROWS:
            raise Unreadable(f"a covariance is limited to {MAX_COVARIANCE_ROWS:,} rows. Bin them.")
        if file.peek(16).startswith((NPY, NPZ, FITS)):
            arrays = read_arrays(b"".join(blocks(file, max_bytes / 4)), max_bytes / 4)
            matrix = arrays[""] if "" in arrays else _from_archive(arrays, size)
        else:
            matrix = _as_matrix(_numbers(file, size, max_bytes), size)
        if matrix.dtype.kind not in "fiu":
            raise Unreadable("not an array of real numbers. Use numpy.save.")
        if matrix.shape != (size, size):
            raise _wrong_size(f"it has the size {' x '.join(map(str, matrix.shape))}", size)
        return _symmetrised(np.require(matrix, float, "W"))


def _wrong_size(found: str, size: int) -> Unreadable:
    problem = f"{found}, which is the wrong size for the covariance of {size} rows."
    return Unreadable(f"{problem} Give a {size} x {size} matrix in the order of the data.")


@np.errstate(all="ignore")
def _symmetrised(matrix: Array) -> Array:
    scale = np.sqrt(np.abs(matrix.diagonal()))
    for i in range(len(matrix)):
        right, below, most = matrix[i, i:], matrix[i:, i], scale[i] * scale[i:]
        for bad, problem in (
            (~np.isfinite(right + below), "a NaN or inf. Give finite numbers."),
            (abs(right - below) > 1e-4 * most, "not symmetric. Give the whole matrix."),
            ((abs(right) > 1.01 * most) | (right[0] < 0), "not positive definite. Check it."),
        ):
            if bad.any():
                raise Unreadable(problem, f"row {i + 1}, column {i + 1 + bad.argmax()}")
        right[:] = below[:] = (right + below) / 2
    return matrix


def _from_archive(arrays: dict[str, np.ndarray], size: int) -> np.ndarray:
    """Its one matrix, which may be packed as the upper triangle, as DES does."""
    packed = [x for x in arrays.values() if x.shape == (size * (size + 1) // 2,)]
    found = [x for x in arrays.values() if x.ndim == 2] or packed
    if len(found) != 1:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise Unreadable(f"it holds {shapes}. Save the {size} x {size} matrix with numpy.save.")
    if found[0].ndim == 2:
        return found[0]
    matrix, is_upper = np.empty((size, size), found[0].dtype), np.tri(size, dtype=bool).T
    matrix[is_upper] = matrix.T[is_upper] = found[0]
    return matrix


def _texts(file: io.BufferedReader, max_bytes: float) -> Iterator[tuple[int, str]]:
    """Pieces of the text that end between numbers, each with the line on which it starts."""
    line, rest = 1, ""
    for block in blocks(io.TextIOWrapper(file, *encoding_of(file.peek(BLOCK))), max_bytes):
        text, marks = rest + block, "\n \t;," if len(block) == BLOCK else ""  # else it is the last
        end = next((i for mark in marks if (i := text.rfind(mark) + 1)), len(text))
        text, rest = tidy(text[:end]), text[end:]
        yield line, text
        line += text.count("\n")
    yield line, tidy(rest)


def _is_title(line: Line) -> bool:
    """A row has mostly numbers, though its first cell may be a label."""
    words = re.findall(r'[^\s,;"]+', line.text[:1000])
    return 2 * sum(map(is_number, words)) <= len(words)


def _numbers(file: io.BufferedReader, size: int, max_bytes: float) -> Array:
    # There is room for labels, and for a small matrix of the wrong size, whose size is then told.
    numbers, count, delimiter = np.empty(max(size * (size + 2) + 2, 10**6)), 0, ""
    for first_line, text in _texts(file, max_bytes):
        if (values := plain_floats(text.split())) is None:  # as people write them
            lines = [line for line in lines_of(text, first_line) if not line.comment]
            if not (lines := lines if count else list(dropwhile(_is_title, lines))):
                continue
            # A decimal comma in a lone number must not pass for a delimiter.
            one_a_line = len(lines) >= min(size * size, MAX_COVARIANCE_ROWS + 2) > 1
            delimiter = delimiter or (";" if one_a_line else find_delimiter(lines))
            texts = ((x.number, x.text.rstrip(", ")) for x in lines)
            rows = [(line, split(x, delimiter if delimiter in x else " ")) for line, x in texts]
            # pandas starts each row with its name, and any header with an empty corner.
            labelled = rows[1:] and all(x[1:] and not is_number(x[0]) for _, x in rows[-2:])
            rows = [(line, x[1:] if labelled or x[:1] == [""] else x) for line, x in rows]
            values = to_floats(rows)
        if count + len(values) > len(numbers):
            raise _wrong_size(f"it holds over {len(numbers)} numbers", size)
        numbers[count : count + len(values)] = values
        count += len(values)
    return numbers[:count]


def _as_matrix(numbers: Array, size: int) -> Array:
    count, side = len(numbers), math.isqrt(len(numbers))
    for prefix in (0, 1, 2):  # nothing, Cobaya's "n", or "n n"
        if count == side * side + prefix > 0 and (numbers[:prefix] == side).all():
            return numbers[prefix:].reshape(side, side)
    # pandas writes a row of labels, a column of them, or both.
    if count in (size * (size + 1), size * (size + 2)):
        head, rows = numbers[:size], numbers[-size * (size + 1) :].reshape(size, -1)
        if rows.size == count and _counts_up(head):
            return numbers[size:].reshape(size, size)
        if _counts_up(rows[:, 0]) if rows.size == count else np.array_equal(head, rows[:, 0]):
            return rows[:, 1:]
    raise _wrong_size(f"it holds {count} numbers", size)


def _counts_up(labels: Array) -> bool:
    return len(labels) > 1 and labels[0] in (0, 1) and bool((np.diff(labels) == 1).all())
