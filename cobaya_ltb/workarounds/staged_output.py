"""Cobaya rewrites or deletes a chain's files before it knows that the new run will start.

So where a chain exists, a run writes to a temporary folder until it is under way. One that is
refused, or only tested, leaves nothing changed. Under `-f` the YAML files are deleted before any
plugin is loaded; they come back from the copy in PCN's checkpoint.
"""

import shutil
import tempfile
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from cobaya import mpi
from cobaya.log import LoggedError

from ..interface.component import class_of
from ..interface.protocols import CommitsOutput
from ..interface.run_files import CHAINS, RECORD, REPORTS, SPECTRA, STATES, RunFiles, replace_file

_STAGE = "_cobaya_ltb_stage"


class _Stage:
    """Points an `Output` at a temporary folder.

    `deferred` is whether the sampler calls `commit` itself. With `hides_chain`, Cobaya does not see
    the old chain, and so cannot delete it.
    """

    def __init__(self, output: Any, folder: str, info: Mapping[str, Any], deferred: bool) -> None:
        self.output, self.files = output, RunFiles(output.folder, output.prefix)
        self.real = {key: getattr(output, key) for key in (*RECORD, "folder")}
        self.staged = RunFiles(folder, output.prefix)
        testing = bool(info.get("test"))
        # A sampler that commits deletes the old chain only then; any other does so at once.
        self.hides_chain = not output.is_resuming() and (testing or (deferred and output.force))
        for key, ending in RECORD.items():
            if not (self.hides_chain or output.force) and self.files.path(ending).exists():
                shutil.copyfile(self.files.path(ending), self.staged.path(ending))
            setattr(output, key, str(self.staged.path(ending)))
        if self.hides_chain:
            output.folder = folder
        self.writes: list[Callable[[], None]] = []
        setattr(output, _STAGE, self)

    def leave(self) -> None:
        """Point the output back at the real files, and leave those as they are."""
        vars(self.output).update(self.real)
        vars(self.output).pop(_STAGE, None)

    def commit(self) -> None:
        """Delete what the run overwrites, and move its record to the real files."""
        self.leave()
        if mpi.is_main_process():
            if self.output.force:  # the chains first: a kill must not leave them a wrong record
                stale = self.files.find(CHAINS, *REPORTS) if self.hides_chain else []
                for path in dict.fromkeys(stale + self.files.find(STATES, "evidence", SPECTRA)):
                    path.unlink()
            _write_record(self.files, self.staged.record())
            for write in self.writes:
                write()
        mpi.sync_processes()


def _write_record(files: RunFiles, record: Mapping[str, Any]) -> None:
    for key, ending in RECORD.items():
        if key in record:
            replace_file(files.path(ending), record[key].tobytes())
        else:
            files.path(ending).unlink(missing_ok=True)


def guard(output: Any, info: Mapping[str, Any], undo: ExitStack) -> None:
    """Divert what a run writes, if a chain exists, until `commit` or else until `undo` is closed.

    Parameters
    ----------
    output
        Cobaya's output for the run.
    info
        The run's input.
    undo
        Gains the steps that end the diversion and delete the temporary folder.
    """
    files = RunFiles(output.folder, output.prefix)
    if Path(output.file_updated) != files.path("updated.yaml"):  # the minimizer has its own files
        return
    _keep_the_record(output, files, undo)
    if not mpi.share(bool(files.find(CHAINS, STATES))):
        if info.get("resume"):  # there is nothing to resume, and the record may be cut short
            output.get_updated_info = lambda *args, **kwargs: None
        return
    folder = undo.enter_context(tempfile.TemporaryDirectory(prefix="cobaya_ltb_"))
    if mpi.is_main_process():
        files.restore(files.own_checkpoint() or {})
    if mpi.share(bool(info.get("resume")) and files.path("updated.yaml").exists()):
        output.set_resuming(True)
    name, options = next(iter(info["sampler"].items()))
    sampler = class_of("sampler", name, options or {})
    deferred = sampler is not None and issubclass(sampler, CommitsOutput)
    undo.callback(_Stage(output, folder, info, deferred).leave)
    if not deferred and not info.get("test"):
        _commit_once_the_model_is_built(output)


def _keep_the_record(output: Any, files: RunFiles, undo: ExitStack) -> None:
    """Cobaya writes it in place, and a second run with `-f` deletes it before it is refused."""
    dump, record = output.check_and_dump_info, dict[str, Any]()

    def restore() -> None:
        if mpi.is_main_process():
            with suppress(OSError):
                files.restore(record)

    def whole_or_not_at_all(*args: Any, **kwargs: Any) -> None:
        try:
            dump(*args, **kwargs)
        except OSError as error:
            if not hasattr(output, _STAGE):
                _write_record(files, {})  # which frees the space for the one before
            raise LoggedError(
                output.log,
                "Cannot write the output (%s). Free some space or correct the permissions, then "
                "run again, with -r if there is a chain.",
                error,
            ) from None
        if not hasattr(output, _STAGE):
            record.update(files.record())

    output.check_and_dump_info = whole_or_not_at_all
    undo.callback(restore)


def _commit_once_the_model_is_built(output: Any) -> None:
    dump = output.check_and_dump_info

    def then_commit(input_info: Any, *args: Any, **kwargs: Any) -> None:
        dump(input_info, *args, **kwargs)
        if input_info is None:
            commit(output)

    output.check_and_dump_info = then_commit


def real_files(output: Any) -> RunFiles:
    """Where the run's files are, or will be."""
    if hasattr(output, _STAGE):
        return getattr(output, _STAGE).files
    return RunFiles(output.folder, output.prefix)


def on_commit(output: Any, write: Callable[[], None]) -> None:
    """Have the main process `write` one of the real files, as soon as the run may."""
    if hasattr(output, _STAGE):
        getattr(output, _STAGE).writes.append(write)
    else:
        write()


def commit(output: Any) -> None:
    """The run is under way: its files now replace those of any that it overwrites."""
    if hasattr(output, _STAGE):
        getattr(output, _STAGE).commit()
