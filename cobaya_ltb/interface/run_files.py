"""The files of one run: their names, atomic writes, and the checkpoint's format."""

import hashlib
import io
import json
import os
import re
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..version import FORMAT_VERSION

Checkpoint = dict[str, Any]  # sampler/checkpoint.py explains each key

# The files that describe a chain, by their names in Cobaya's `Output` and in checkpoints.
RECORD = {
    "file_input": "input.yaml",
    "file_updated": "updated.yaml",
    "dump_file_updated": "updated.dill_pickle",
}
# The endings of a run's other files, as regular expressions.
CHAINS, STATES = r"\d+\.txt", r"\d+\.state"
REPORTS = ("checkpoint", "progress", "covmat", "evidence")
SPECTRA = "spectra.npz"  # the expansion of cobaya_ltb.Spectra


class RunFiles(NamedTuple):
    """The files of the run whose output is `folder`/`prefix`. The prefix may be empty."""

    folder: str
    prefix: str

    def path(self, ending: str) -> Path:
        """The file with this ending, such as "1.txt", whether or not it exists."""
        return Path(self.folder, f"{self.prefix}.{ending}" if self.prefix else ending)

    def pattern(self, ending: str) -> re.Pattern[str]:
        """What matches the names of this run's files whose ending matches the expression `ending`.

        Cobaya's own patterns for `run` would also match run_2.txt.
        """
        return re.compile(re.escape(self.prefix + "." if self.prefix else "") + ending + "$")

    def find(self, *endings: str) -> list[Path]:
        """The existing files whose endings match any of these regular expressions, sorted."""
        pattern = self.pattern(f"({'|'.join(endings)})")
        return sorted(path for path in Path(self.folder).iterdir() if pattern.match(path.name))

    def record(self) -> Checkpoint:
        """The files that describe the chain, for a checkpoint to keep: `-f` deletes them early."""
        paths = {key: self.path(ending) for key, ending in RECORD.items()}
        return {key: np.fromfile(path, np.uint8) for key, path in paths.items() if path.exists()}

    def restore(self, record: Checkpoint) -> None:
        """Put back those files of a `record` that are missing or cut short."""
        for key in RECORD.keys() & record.keys():
            path, content = self.path(RECORD[key]), record[key].tobytes()
            size = path.stat().st_size if path.exists() else 0
            if not size or (size < len(content) and content.startswith(path.read_bytes())):
                replace_file(path, content)

    def parents(self) -> list["RunFiles"]:
        """The runs from which `post` made this one: the last first, and the sampler's own last."""
        parts = self.prefix.split(".post.")
        return [
            self._replace(prefix=".post.".join(parts[:n])) for n in range(len(parts) - 1, 0, -1)
        ]

    def own_checkpoint(self) -> Checkpoint | None:
        """The first chain's checkpoint, unless another sampler has since replaced that chain."""
        saved, chain = load_checkpoint(self.path("1.state")), self.path("1.txt")
        if saved is None or not chain.exists():
            return saved if saved and not saved["offset"] else None
        with open(chain, "rb") as file:
            if "head" in saved and saved["offset"]:
                return saved if saved["head"] == head_digest(file.read(HEAD_BYTES)) else None
            # Without a digest, the file must end within the text that was about to be appended.
            file.seek(saved["offset"])
            rest = file.read(len(saved["pending"]) + 1)
        in_step = chain.stat().st_size >= saved["offset"]
        return saved if in_step and saved["pending"].tobytes().startswith(rest) else None


HEAD_BYTES = 1 << 20


def head_digest(chain: bytes) -> str:
    """A hash of the header and first row in a chain's text, which tell it from any other chain."""
    return hashlib.sha256(b"".join(chain[:HEAD_BYTES].split(b"\n", 2)[:2])).hexdigest()


def replace_file(path: Path, content: bytes) -> None:
    """Write a file so that readers see all of the old content or all of the new."""
    temporary = path.with_name(path.name + ".tmp")
    try:
        with open(temporary, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def load_checkpoint(path: Path) -> Checkpoint | None:
    """Read the checkpoint at `path`: None if it is missing or damaged, `InputError` if too new."""
    try:
        with open(path, "rb") as file, np.load(file, allow_pickle=False) as archive:
            content = {key: archive[key] for key in archive.files}
        content.update(json.loads(content.pop("json").tobytes()))
    except (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile):
        return None
    if content["format_version"] != FORMAT_VERSION:
        raise InputError(f"{path} has format {content['format_version']}. Upgrade cobaya_ltb.")
    return content


def pack_checkpoint(content: Checkpoint) -> bytes:
    """A checkpoint as the bytes of a NumPy archive: its arrays, and all else as JSON."""
    arrays: dict[str, Any] = {
        key: value for key, value in content.items() if isinstance(value, np.ndarray)
    }
    rest = {key: value for key, value in content.items() if key not in arrays}
    text = json.dumps({**rest, "format_version": FORMAT_VERSION}, default=np.generic.item)
    buffer = io.BytesIO()
    np.savez(buffer, json=np.frombuffer(text.encode(), np.uint8), **arrays)
    return buffer.getvalue()
