"""Finding and opening a user's file, compressed or not, within a limit on its size."""

import codecs
import gzip
import io
import json
import os
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, AnyStr, NamedTuple, cast

from ..errors import InputError

_PACKAGE = Path(__file__).parents[1]
# A wheel holds the example inputs inside the package; a checkout, beside it.
_INPUTS = _PACKAGE / "input_yamls"
EXAMPLES = _INPUTS if _INPUTS.is_dir() else _PACKAGE.parent / _INPUTS.name

BLOCK = 1 << 22  # bytes that are read at once


class Remedy(NamedTuple):
    """Options of a likelihood that may correct a fault. `remedies.with_remedy` tries them."""

    condition: str  # under which they are right: the words that follow "If"
    options: dict[str, Any]


class TableError(InputError):
    """A file that cannot be read without guessing.

    Parameters
    ----------
    path
        The file.
    line
        The number of the line at fault, the place in words, or None for the whole file.
    problem
        The cause, and what to change in the file.
    remedies
        Options that may help instead, the likeliest first. They are not yet in the message.
    """

    def __init__(self, path: Path, line: int | str | None, problem: str, *remedies: Remedy) -> None:
        place = f", line {line}" if isinstance(line, int) else f", {line}"
        super().__init__(f"{path}{place if line else ''}: {problem}")
        self.remedies = remedies


class Unreadable(Exception):
    """A fault in what a file holds. `opened` makes it a `TableError`, which names the file."""

    def __init__(self, problem: str, line: int | str | None = None) -> None:
        self.problem, self.line = problem, line


def expand(name: object) -> Path:
    """A file name as a path, with `~` and `{examples}`, the bundled input folder, filled in."""
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"{name!r} is not a file name. Give the path of a file.")
    return Path(os.path.expanduser(os.fspath(name).replace("{examples}", str(EXAMPLES))))


def locate(name: object) -> Path:
    """The file that an option names, which must exist."""
    if not os.path.isfile(path := expand(name)):
        problem = f"no such file. Check the path; a relative one starts from {Path.cwd()}."
        raise TableError(path, None, problem)
    return path


@contextmanager
def opened(path: Path) -> Iterator[io.BufferedReader]:
    """The content of a file, unpacked if it is gzipped. Failures become `TableError`."""
    try:
        with open(path, "rb") as file:
            is_gzip = file.peek(2).startswith(b"\x1f\x8b")
            yield cast(io.BufferedReader, gzip.GzipFile(fileobj=file)) if is_gzip else file
    except Unreadable as fault:
        raise TableError(path, fault.line, fault.problem) from None
    except (OSError, EOFError, zlib.error, UnicodeDecodeError) as error:
        problem = f"it is locked, cut short or damaged ({error}). Unlock it, or fetch it again."
        raise TableError(path, None, problem) from None
    except MemoryError:
        raise TableError(path, None, "not enough memory to read it. Bin the data.") from None


@contextmanager
def quietly(problem: str = "", advice: str = "") -> Iterator[None]:
    """Silence a library's warnings, and turn its errors, which are of many kinds, into ours."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (Unreadable, MemoryError):
        raise
    except Exception as error:
        raise Unreadable(f"{problem} ({str(error)[:200]}). {advice}") from None


def require_within(size: int, max_bytes: float) -> None:
    """Refuse a file whose unpacked `size` is over `max_bytes`."""
    if size > max_bytes:
        raise Unreadable(f"over the limit of {max_bytes / 1e6:.3g} MB, unpacked. Bin the data.")


def blocks(file: IO[AnyStr], max_bytes: float) -> Iterator[AnyStr]:
    """The content of an open file, in pieces. Refuses more than `max_bytes`."""
    size = 0
    while block := file.read(BLOCK):
        size += len(block)
        require_within(size, max_bytes)
        yield block


def encoding_of(start: bytes) -> tuple[str, str]:
    """The encoding of a file that has this `start`, and what to do with bytes that do not fit."""
    if (marked := json.detect_encoding(start)) in ("utf-16", "utf-32"):
        return marked, "strict"
    if (head := start[:400]).count(0) > len(head) / 3:  # UTF-16 with no mark
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be", "strict"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:  # only the numbers matter, and legacy code pages agree on those
        return "cp1252", "replace"
    return "utf-8", "replace"
