"""The report, to open or embed."""

import html
import os
import shutil
import webbrowser
from pathlib import Path

from kappa import _command
from kappa._folder import SESSION_PREFIX, Folder, Session


class Report:
    """One HTML file that works offline. As the value of a notebook's cell, it is shown in place."""

    def __init__(self, session: Session | Folder) -> None:
        # A folder stands for all its sessions.
        self._session = session

    @property
    def path(self) -> Path:
        """The file, which is drawn now if the folder lacks it."""
        session = self._session
        if isinstance(session, Folder):
            page = session.path / "report.html"
            return page if page.is_file() else _draw(session)
        page = session.folder.path / "report.html"
        if len(session.folder.session_names()) > 1:
            escaped = session.directories()["sessions"].name.removeprefix(SESSION_PREFIX)
            page = session.folder.path / f"report-{escaped}.html"
        return page if os.path.isfile(page) else _draw(session.folder, f"--session={session.name}")

    def open(self) -> None:
        """Shows it in the web browser."""
        webbrowser.open(self.path.as_uri())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Copies it to a file."""
        shutil.copy(self.path, os.path.expanduser(path))

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        return f"<report at {self.path}>"

    def _repr_html_(self) -> str:
        # The page travels inside the notebook, so it also shows from a remote kernel.
        page = html.escape(self.path.read_text(encoding="utf-8"))
        return (
            f'<iframe srcdoc="{page}" title="Kappa report" sandbox="allow-scripts allow-downloads" '
            'style="width: 100%; height: 80vh; border: 0; background: white"></iframe>'
        )


def _draw(folder: Folder, *flags: str) -> Path:
    printed = _command.run(["report", *flags, "--", str(folder.path)]).output
    return folder.path / Path(printed.rstrip("\n")).name
