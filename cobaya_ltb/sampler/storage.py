"""A chain's text file and its checkpoint, kept consistent through any interruption.

The checkpoint is replaced in one step, and holds the rows that are about to be appended. So after
a kill the chain file is a prefix of what the checkpoint describes, and can be completed exactly.
"""

import io
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..interface.run_files import head_digest, pack_checkpoint, replace_file
from ..numerics import Array


def complete_lines(path: Path | None) -> bytes:
    """A chain file up to its last line end; a run may have been cut off after that."""
    content = path.read_bytes() if path and path.exists() else b""
    return content[: content.rfind(b"\n") + 1]


def _column_names(header: str) -> list[str]:
    """The last columns bear the names of priors and likelihoods, which may hold spaces."""
    params, prior, rest = header.lstrip("#").partition(" minuslogprior__")
    named = re.split(r"\s+(?=minuslogprior__|chi2__|chi2\s+chi2__)", (prior + rest).strip())
    return [*params.split(), *filter(None, named)]


def parse_chain(content: bytes, path: Path | None) -> tuple[list[str], Array]:
    """Read the text of a chain file.

    Parameters
    ----------
    content
        Whole lines, the first of which is the header.
    path
        The file, to name in the `InputError` if a row is damaged.

    Returns
    -------
    The column names, and an array with a row for each line.
    """
    header, _, body = content.partition(b"\n")
    columns = _column_names(header.decode(errors="replace"))
    try:
        rows = np.loadtxt(io.BytesIO(body), ndmin=2) if body else np.zeros(0)
        return columns, rows.reshape(len(rows), len(columns))
    except ValueError as error:
        raise InputError(f"{path} is damaged ({error}). Remove that row.") from None


def parameter_columns(columns: list[str]) -> list[str]:
    """The sampled and derived names, which stand between the weights and the priors."""
    return columns[2 : columns.index("minuslogprior")]


def refuse_unreadable(names: Sequence[str]) -> None:
    """Raise `InputError` if GetDist could not read the columns of these `names`."""
    if unreadable := [name for name in names if re.search(r"[\s*?]", name)]:
        raise InputError(
            "GetDist cannot open a chain if the name of a likelihood or prior has a space, * or ?. "
            f"Rename {', '.join(map(repr, unreadable))}."
        )


def columns_changed(old: Sequence[str], new: Sequence[str]) -> InputError:
    """The error that refuses to resume a chain with the columns `old` under those `new`."""
    changed = ", ".join(sorted(set(old) ^ set(new))[:5]) or "their order"
    return InputError(
        f"Cannot resume: the parameters or likelihoods have changed ({changed}). "
        "Restore the input, or use a new output prefix."
    )


class ChainStore:
    """The rows of one chain, in memory and, given a path, on disk.

    Parameters
    ----------
    columns
        The names for the header.
    path
        The chain file; None to write nothing. The checkpoint lies beside it.

    Attributes
    ----------
    n_rows, n_steps
        The rows so far, and the sum of their weights.
    """

    def __init__(self, columns: Sequence[str], path: Path | None) -> None:
        self.columns, self.path = list(columns), path
        self._blocks: list[Array] = [np.zeros((0, len(columns)))]
        self.n_rows = self.n_steps = self._size = 0
        self._head = ""
        widths = [max(15, len(name)) for name in columns]  # Cobaya's layout, with eight digits
        self._row_format = " ".join(f"%{width}.8g" for width in widths) + "\n"
        names = " ".join(name.rjust(width) for name, width in zip(columns, widths, strict=True))
        self._header = f"#{names[1:]}\n"

    @property
    def rows(self) -> Array:
        """All rows so far, as one array."""
        self._blocks = [np.concatenate(self._blocks)] if len(self._blocks) > 1 else self._blocks
        return self._blocks[0]

    def _keep(self, rows: Array) -> None:
        self._blocks.append(rows)
        self.n_rows += len(rows)
        self.n_steps += int(rows[:, 0].sum())

    def commit(self, rows: Array, state: dict[str, Any]) -> None:
        """Add `rows`, and save with them the checkpoint `state`, which follows the last of them."""
        self._keep(rows)
        if self.path is None:
            return
        text = "".join(self._row_format % tuple(row.tolist()) for row in rows).encode()
        pending = (self._header.encode() if text and not self._size else b"") + text
        if not self._size:
            self._head = head_digest(pending)
        journal = {"offset": self._size, "pending": np.frombuffer(pending, np.uint8)}
        journal["head"] = self._head
        replace_file(self.path.with_suffix(".state"), pack_checkpoint(state | journal))
        self._append(pending)

    def _append(self, content: bytes) -> None:
        if not content or self.path is None:
            return
        if not self._size:  # never an empty file, which GetDist cannot read
            replace_file(self.path, content)
        else:
            try:
                with open(self.path, "ab") as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
            except BaseException:
                os.truncate(self.path, self._size)
                raise
        self._size += len(content)

    def _parse(self, content: bytes) -> Array:
        columns, rows = parse_chain(content, self.path)
        if content and columns != self.columns:
            raise columns_changed(columns, self.columns)
        return rows.reshape(-1, len(self.columns))

    def rows_on_disk(self) -> Array:
        """The whole rows in the file, which is left as it is."""
        return self._parse(complete_lines(self.path))

    def reopen(self, checkpoint: dict[str, Any] | None) -> bool:
        """Repair and load the file: drop a torn row, and add what a kill kept from being written.

        Parameters
        ----------
        checkpoint
            This chain's, if it has one.

        Returns
        -------
        Whether the file now ends just where the checkpoint does.
        """
        content = complete_lines(self.path)
        self._size, missing, exact = len(content), b"", False
        if checkpoint is not None and len(content) >= checkpoint["offset"]:
            pending, written = checkpoint["pending"].tobytes(), content[checkpoint["offset"] :]
            if exact := pending.startswith(written):
                missing = pending[len(written) :]
        self._keep(self._parse(content + missing))
        self._head = head_digest(content + missing)
        if self.path is not None and self.path.exists():
            os.truncate(self.path, self._size)
        self._append(missing)
        return exact
