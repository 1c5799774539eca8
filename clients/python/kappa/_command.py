"""Finds and runs the kappa command."""

import contextlib
import json
import logging
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any

from kappa._errors import InputError, KappaError, warn
from kappa._progress import Progress

EXIT_BAD_INPUT = 2
# How long an interrupted command may take to remove its files, before it is killed.
GRACE_SECONDS = 10
PROTOCOL = {"KAPPA_PROGRESS": "json", "KAPPA_LIFELINE": "stdin"}


def executable() -> str:
    """Prefers the command of this package's wheel, since a notebook's PATH often lacks its own environment."""
    name = "kappa.exe" if sys.platform == "win32" else "kappa"
    if chosen := os.environ.get("KAPPA_COMMAND"):
        return chosen

    site = Path(__file__).parents[1]
    candidates = [site / "bin" / name]  # where "pip install --target" puts it
    with contextlib.suppress(metadata.PackageNotFoundError):
        candidates += [Path(file.locate()) for file in metadata.files("kappa-client") or [] if file.name == name]
    for candidate in candidates:
        if candidate.is_file():
            return str(candidate)

    found = shutil.which(name)
    if found is None:
        raise KappaError("the kappa command is missing; install this package with pip, or set KAPPA_COMMAND to it")
    return found


@dataclass
class Outcome:
    """What a command said."""

    output: str = ""
    sessions: list[str] = field(default_factory=list)
    # The sessions of a study that failed, each with its cause.
    failures: list[str] = field(default_factory=list)
    complaints: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def run(arguments: Sequence[str], *, progress: bool | None = False, live: bool = False) -> Outcome:
    """Runs the command to its end. With `live`, the first interrupt ends the recording and keeps its results."""
    outcome = Outcome()
    with (
        tempfile.TemporaryDirectory(prefix="kappa-") as scratch,
        tempfile.TemporaryFile() as output,
        contextlib.closing(Progress(progress)) as bar,
        subprocess.Popen(
            [executable(), *arguments],
            # The system closes this pipe however Python ends, and the command then ends too.
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            # Its temporary files go where they are removed even after a kill.
            env={**os.environ, **PROTOCOL, "TMPDIR": scratch, "TMP": scratch},
            # Ctrl-C must reach Python alone, or the command would go on to write partial results.
            start_new_session=True,
        ) as process,
    ):
        try:
            _follow(process, outcome, bar)
        except KeyboardInterrupt:
            if not live:
                raise
            if sys.platform != "win32":  # where the console has told the command already
                process.send_signal(signal.SIGINT)
            _follow(process, outcome, bar)
        finally:
            _end(process)
        output.seek(0)
        outcome.output = output.read().decode("utf-8", errors="replace")

    for text in outcome.warnings:
        warn(text)
    if outcome.failures and outcome.sessions and outcome.output:  # one bad file must not cost the others' results
        for text in outcome.failures:
            warn(f"There are no results for the {text}")
    elif process.returncode != 0:
        raise _failure(process.returncode, outcome.failures or outcome.complaints)
    return outcome


def _follow(process: subprocess.Popen[str], outcome: Outcome, bar: Progress) -> None:
    for line in process.stderr or []:
        event = _decode(line)
        if "level" in event:
            _log(event, outcome)
        elif "step" in event:
            bar.update(event["step"], event["done"], event["total"])
        elif "written" in event:
            outcome.sessions.append(event["written"])
        elif "failed" in event:
            outcome.failures.append(f"session {event['failed']}: {event['cause']}")
        else:
            outcome.complaints.append(line.rstrip())
    process.wait()


def _decode(line: str) -> dict[str, Any]:
    try:
        event = json.loads(line)
    except json.JSONDecodeError:
        return {}
    return event if isinstance(event, dict) else {}


def _log(record: dict[str, Any], outcome: Outcome) -> None:
    details = [f"{key}={value}" for key, value in record.items() if key not in ("time", "level", "msg")]
    text = " ".join([record.get("msg", ""), *details])
    logging.getLogger("kappa").info(text)
    if record["level"] in ("WARN", "ERROR"):
        outcome.warnings.append(text)


def _end(process: subprocess.Popen[str]) -> None:
    """Makes a command that is still running give up."""
    if process.poll() is not None:
        return
    try:
        # It gives up at its second signal. Two of one kind could be merged into one.
        if sys.platform != "win32":
            process.send_signal(signal.SIGINT)
        process.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.communicate(timeout=GRACE_SECONDS)
    finally:
        process.kill()
        process.wait()


def _failure(code: int, complaints: list[str]) -> KappaError:
    message = "\n".join(complaints).removeprefix("kappa: ")
    if code == EXIT_BAD_INPUT:
        return InputError(message)
    if code < 0:
        return KappaError(f"the command was ended by signal {-code}; if memory ran out, give a smaller memory=")
    return KappaError(message)
