"""The results of one or more sessions."""

import os
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from kappa import _arrays, _command, _summary
from kappa._errors import InputError, KappaError
from kappa._folder import Folder, Session
from kappa._models import Models
from kappa._report import Report

if TYPE_CHECKING:
    import xarray


class Result:
    """Kappa's tables, summary, report and fitted models.

    Each table is a DataFrame, read when it is first asked for: `result.triplets` or `result["triplets"]`.
    If another run has replaced the results by then, that raises KappaError.
    `result.tables` names them. With several sessions, each table has a column `session`.

    Attributes:
        summary: What the command prints.
        unit_properties: All that the source object knew of each unit. Only `analyze` fills it.
        segment_offsets: The seconds added to each segment's times, if `analyze` had to lay segments end to end.
    """

    def __init__(self, sessions: Sequence[Session], summary: str) -> None:
        names = [session.name for session in sessions]
        if len(set(names)) < len(names):
            names = [str(session.folder.path / session.name) for session in sessions]
        self._sessions = dict(zip(names, sessions, strict=True))
        self._frames: dict[str, pd.DataFrame] = {}
        self.summary = summary
        self.unit_properties = pd.DataFrame()
        self.segment_offsets: list[float] = []

    @property
    def tables(self) -> list[str]:
        """The names of the tables."""
        return sorted({table for session in self._sessions.values() for table in session.tables()})

    @property
    def session_names(self) -> list[str]:
        """The names that `select` takes."""
        return list(self._sessions)

    @property
    def session_facts(self) -> pd.DataFrame:
        """What `facts=` said of each session, as text, with a row for each session and a column for each fact."""
        rows: dict[str, dict[str, Any]] = {name: {} for name in self._sessions}
        if "facts" in self.tables:
            facts = self.table("facts")
            names = facts["session"] if "session" in facts else self.session_names * len(facts)
            for name, fact, value in zip(names, facts["fact"], facts["value"], strict=True):
                rows[name][fact] = value
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="session"), dtype="string")

    @property
    def path(self) -> Path:
        """The folder of the tables."""
        return self._only_folder().path

    @property
    def models(self) -> Models:
        """The fitted models, by name."""
        return Models(self._only_session(), self)

    @property
    def report(self) -> Report:
        """The report, which a notebook embeds. That of several sessions compares all in their folder."""
        for session in self._sessions.values():
            session.check()
        return Report(self._only_session() if len(self._sessions) == 1 else self._only_folder())

    def table(self, name: str) -> pd.DataFrame:
        """Returns a table. Its columns are described in docs/tables.md."""
        if name not in self._frames:
            self._frames[name] = self._read(name)
        return self._frames[name]

    def select(self, session: str) -> "Result":
        """Returns the results of one session."""
        if session not in self._sessions:
            raise KeyError(f"there is no session {session!r}; choose among {', '.join(self._sessions)}")
        chosen = self._sessions[session]
        chosen.check()
        return Result([chosen], _show(chosen.folder, chosen.name))

    def covariance(
        self, column: str = "k2", *, bin: Any = None, segment: str = "all", units: Sequence[Any] | None = None
    ) -> pd.DataFrame:
        """Returns a column of `pairs` as a symmetric matrix, by default the covariance of the counts.

        `bin` defaults to the first width that was analysed, `segment` may be a condition, and `units` lists labels.
        """
        self._only_session()
        labels, matrix = _arrays.symmetric(self, "pairs", column, bin, segment, units)
        return pd.DataFrame(matrix, pd.Index(labels, name="unit_i"), pd.Index(labels, name="unit_j"))

    def third_order(
        self, column: str = "k3", *, bin: Any = None, segment: str = "all", units: Sequence[Any] | None = None
    ) -> "xarray.DataArray":
        """Returns a column of `triplets` as a symmetric tensor. The arguments are those of `covariance`."""
        import xarray  # which takes a while to load

        self._only_session()
        labels, tensor = _arrays.symmetric(self, "triplets", column, bin, segment, units)
        axes = _arrays.UNIT_COLUMNS["triplets"]
        return xarray.DataArray(tensor, coords=dict.fromkeys(axes, labels), dims=axes, name=column)

    def save(self, path: str | os.PathLike[str]) -> "Result":
        """Copies the results into a folder, which may hold other sessions, and returns them from there."""
        session = self._only_session()
        folder = Folder(path)
        if session.name in folder.session_names():
            raise InputError(f"{folder.path} already has a session {session.name!r}; choose another folder")
        directories = session.directories()
        # The table of sessions comes last, since it marks a session as whole.
        for table in sorted(directories, key=lambda table: table == "sessions"):
            shutil.copytree(directories[table], folder.path / table / directories[table].name, dirs_exist_ok=True)
        session.check()
        _command.run(["report", f"--session={session.name}", "--", str(folder.path)])
        return open_results(folder.path, session=session.name)

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.table(name)

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_"):
            raise AttributeError(name)
        try:
            return self.table(name)
        except KeyError as error:
            raise AttributeError(*error.args) from None

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def __repr__(self) -> str:
        return self.summary.rstrip()

    def _repr_html_(self) -> str:
        return _summary.to_html(self.summary)

    def _only_session(self) -> Session:
        if len(self._sessions) > 1:
            raise KappaError(f"there are several sessions; choose one with select(): {', '.join(self._sessions)}")
        return next(iter(self._sessions.values()))

    def _only_folder(self) -> Folder:
        folders = {session.folder.path: session.folder for session in self._sessions.values()}
        return next(iter(folders.values())) if len(folders) == 1 else self._only_session().folder

    def _read(self, name: str) -> pd.DataFrame:
        parts = []
        for label, session in self._sessions.items():
            for path in session.tables().get(name, []):
                with pq.ParquetFile(path) as file:
                    part = file.read()
                if len(self._sessions) > 1:
                    part = part.add_column(0, "session", pa.repeat(label, len(part)))
                parts.append(part)
            session.check()
        if not parts:
            raise KeyError(f"there is no table {name!r}; choose among {', '.join(self.tables)}")
        # Sessions of different releases may differ in their columns.
        return _to_frame(pa.concat_tables(parts, promote_options="default"))


def _to_frame(table: pa.Table) -> pd.DataFrame:
    frame: pd.DataFrame = table.to_pandas()
    # With a null among them, pandas would turn integers into floats, and lose the digits of a time.
    nullable = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}
    for name, column in zip(table.column_names, table.columns, strict=True):
        if column.null_count > 0 and column.type in nullable:
            frame[name] = column.to_pandas(types_mapper=nullable.get)
    return frame


def _show(folder: Folder, session: str | None) -> str:
    """Returns the summary. The command also refuses a folder without results, or of a later format."""
    chosen = [] if session is None else [f"--session={session}"]
    return _command.run(["show", *chosen, "--", str(folder.path)]).output


def open_results(path: str | os.PathLike[str], *others: str | os.PathLike[str], session: str | None = None) -> Result:
    """Opens earlier results: every session in the folders, or the one that is named."""
    sessions = []
    summaries = []
    for folder in map(Folder, [path, *others]):
        names = folder.session_names() if session is None else [session]
        sessions += [Session(folder, name) for name in names]
        summaries.append(_show(folder, session))
    return Result(sessions, "\n".join(summaries))
