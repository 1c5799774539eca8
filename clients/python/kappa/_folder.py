"""The folder of results: DIR/TABLE/session=NAME/*.parquet (docs/tables.md)."""

import contextlib
import os
import shutil
import tempfile
import weakref
from pathlib import Path
from typing import Self
from urllib.parse import unquote

from kappa._errors import KappaError

SESSION_PREFIX = "session="
ARCHIVE = "spikes"


class Folder:
    """A folder of results. Without a path it is temporary, and lasts while anything refers to it.

    As a context, it guards a command that writes there: a failure leaves no folder that was not there before.
    A folder that holds a rig's spikes is never removed, since they cannot be recorded again.
    """

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        self._remove = None
        if path is None:
            path = tempfile.mkdtemp(prefix="kappa-results-")
            self._remove = weakref.finalize(self, _remove_own, path, os.getpid())
        self.path = Path(path).expanduser().absolute()
        self._existed = self.path.exists()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if failure is not None and self._remove is not None:
            self._remove()
        elif failure is not None and not self._existed:
            with contextlib.suppress(OSError):  # another run may be writing there
                self.path.rmdir()

    def __reduce__(self) -> tuple[type["Folder"], tuple[Path]]:
        if self._remove is not None:
            raise TypeError("these results are in a temporary folder; give out=, or call save(), to keep them")
        return Folder, (self.path,)

    @property
    def is_temporary(self) -> bool:
        """Whether it lies where the system may remove it."""
        return self._remove is not None

    def has_archive(self) -> bool:
        """Whether a rig has been recorded into it."""
        return _has_archive(self.path)

    def session_names(self) -> list[str]:
        """Lists the whole sessions."""
        return sorted(_session_name(entry) for entry in self.path.glob(f"sessions/{SESSION_PREFIX}*"))


def _has_archive(path: Path) -> bool:
    return (path / ARCHIVE).is_dir()


def _remove_own(path: str, owner: int) -> None:
    # A forked worker inherits the finalizer, and must leave its parent's results alone.
    if os.getpid() == owner and not _has_archive(Path(path)):
        shutil.rmtree(path, ignore_errors=True)


def _session_name(entry: Path) -> str:
    return unquote(entry.name.removeprefix(SESSION_PREFIX))


class Session:
    """One session's results as they were when it was made. Tables are read later, and must still be those."""

    def __init__(self, folder: Folder, name: str) -> None:
        self.folder = folder
        self.name = name
        self._stamps = self._stamp()

    def directories(self) -> dict[str, Path]:
        """Returns this session's directory of each table, and of "models"."""
        self.check()
        return self._directories()

    def tables(self) -> dict[str, list[Path]]:
        files = {table: sorted(directory.glob("*.parquet")) for table, directory in self._directories().items()}
        return {table: parts for table, parts in files.items() if parts}

    def check(self) -> None:
        """Fails if the files have been replaced, since what is read now would not go with what was read before."""
        if self._stamp() != self._stamps:
            raise KappaError(
                f"the results of the session {self.name!r} in {self.folder.path} have been replaced or removed since "
                "this result was made; read the new ones with kappa.open()"
            )

    def _directories(self) -> dict[str, Path]:
        entries = sorted(self.folder.path.glob(f"[!.]*/{SESSION_PREFIX}*"))
        return {entry.parent.name: entry for entry in entries if _session_name(entry) == self.name}

    def _stamp(self) -> dict[Path, tuple[int, int, int]]:
        stamps = {}
        for table, directory in self._directories().items():
            for path in [] if table == ARCHIVE else directory.glob("[!.]*"):  # an archive grows by itself
                with contextlib.suppress(FileNotFoundError):  # it is being replaced, which its absence shows
                    status = path.stat()
                    stamps[path] = (status.st_ino, status.st_size, status.st_mtime_ns)
        return stamps
