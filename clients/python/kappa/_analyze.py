"""From spikes in memory, or in a file, to a result."""

import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kappa import _command, _inputs, _libraries
from kappa._epochs import write_epochs, write_facts
from kappa._errors import InputError, warn
from kappa._flags import to_arguments
from kappa._folder import Folder, Session
from kappa._properties import scalar_properties
from kappa._result import Result
from kappa._spikes import Spikes, write_spikes, write_table
from kappa._times import NS_PER_UNIT

# A session takes its name from its file, so this names the sessions of spikes in memory.
SPIKE_FILE = "spikes.arrow"
MATRIX_FILE = "spikes.npy"


def analyze(
    source: Any,
    *,
    epochs: Any = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    **flags: Any,
) -> Result:
    """Analyses spikes, as `kappa run` does.

    Args:
        source: A path, or a list of them for a study; a dict from label to spike times; a list of arrays of times; a
            tuple (units, times); a DataFrame or a dict of columns; a matrix padded with NaN; neo spike trains, a
            Segment or a Block; a pynapple TsGroup; a SpikeInterface sorting or analyzer; or a pynwb units table or
            file. Plain numbers are seconds, unless `time_unit` or `sample_rate` says otherwise.
        epochs: The time to analyse, as rows of start and stop in seconds, a DataFrame, a pynapple IntervalSet, a neo
            Epoch, a pynwb table of intervals, or a path.
        out: A folder in which to keep the results. Without it they last as long as the result does, but those
            of a rig stay in the temporary folder, with its spikes.
        progress: Whether to show progress. The default is to show it in a terminal or a notebook.
        **flags: The flags of `kappa run`, such as bin="20ms", drift_window=0 or models=["dg", "hawkes"].
            `kappa.flags()` lists them. `facts` may be a DataFrame.

    Raises:
        InputError: The spikes, the epochs or a flag's value cannot be used.
        KappaError: The analysis failed for another reason.
    """
    to_arguments("run", flags)  # a misspelt keyword is reported before any work
    paths = _paths_of(source)
    spikes = None if paths else _inputs.read(source, flags)
    offsets_ns = spikes.offsets_ns if isinstance(spikes, Spikes) else []
    wants_trials = flags.get("intervals") is not None or flags.get("condition") is not None
    if epochs is None and wants_trials and _libraries.nwb_file(source) is not None:
        epochs = _nwb_intervals(source, flags.pop("intervals", None), flags.get("condition"))

    with tempfile.TemporaryDirectory(prefix="kappa-") as scratch, Folder(out) as folder:
        locations = paths or [_write_source(spikes, Path(scratch))]
        flags["epochs"] = _epochs_file(epochs, offsets_ns, Path(scratch))
        flags["facts"] = _facts_file(flags.get("facts"), Path(scratch))
        arguments = to_arguments("run", {**flags, "out": folder.path, "log": "json"})
        try:
            outcome = _command.run(["run", *arguments, "--", *locations], progress=progress, live="://" in locations[0])
        except InputError as error:
            raise InputError(_without_folder(str(error), scratch)) from None
        finally:
            if folder.is_temporary and folder.has_archive():
                warn(f"The rig's spikes are kept in the temporary folder {folder.path}. Move it, or give out=.")

    sessions = [Session(folder, name) for name in sorted(outcome.sessions)]
    result = Result(sessions, _without_folder(outcome.output, scratch))
    if isinstance(spikes, Spikes):
        properties = [
            {**scalar_properties(unit.electrodes), **scalar_properties(unit.properties), "unit": unit.label}
            for unit in spikes.units
        ]
        result.unit_properties = pd.DataFrame(properties).set_index("unit")
        result.segment_offsets = [offset / NS_PER_UNIT["s"] for offset in offsets_ns]
    notes = result.table("notes")
    for text in notes.loc[notes["level"] == "warning", "text"].unique():
        warn(text)
    return result


def _paths_of(source: Any) -> list[str]:
    """Returns nothing for spikes in memory."""
    items = source if isinstance(source, list | tuple) else [source]
    if not all(isinstance(item, str | os.PathLike) for item in items):
        return []
    return [os.path.expanduser(item) for item in items]


def _write_source(spikes: _inputs.Source, scratch: Path) -> str:
    path = scratch / (MATRIX_FILE if isinstance(spikes, np.ndarray) else SPIKE_FILE)
    if isinstance(spikes, Spikes):
        write_spikes(spikes, path)
    elif isinstance(spikes, np.ndarray):
        np.save(path, spikes)
    else:
        write_table(spikes, path)
    return str(path)


def _nwb_intervals(source: Any, name: str | None, condition: str | None) -> Any:
    """A condition alone implies the one table that has such a column, as in a file."""
    file = _libraries.nwb_file(source)
    tables = {"trials": file.trials, "epochs": file.epochs, **file.intervals}
    tables = {key: table for key, table in tables.items() if table is not None and key != "invalid_times"}
    having = [key for key, table in tables.items() if condition in table.colnames]
    if name is None and len(having) == 1:
        name = having[0]
    if name not in tables:
        listed = ", ".join(tables) or "none"
        raise InputError(f"choose one of the source's tables of intervals ({listed}) with intervals=, or give epochs=")
    return tables[name]


def _epochs_file(epochs: Any, offsets_ns: list[int], scratch: Path) -> str | None:
    if epochs is None:
        return None
    if isinstance(epochs, str | os.PathLike):
        if offsets_ns:
            raise InputError("the segments each have their own clock; give the epochs as a DataFrame")
        return os.path.expanduser(epochs)
    path = scratch / "epochs"
    write_epochs(epochs, offsets_ns, path)
    return str(path)


def _facts_file(facts: Any, scratch: Path) -> str | None:
    if facts is None or isinstance(facts, str | os.PathLike):
        return None if facts is None else os.path.expanduser(facts)
    path = scratch / "facts"
    write_facts(facts, path)
    return str(path)


def _without_folder(text: str, scratch: str) -> str:
    """Takes the temporary folder out of a message, since it is gone by the time that is read."""
    return text.replace(scratch + os.sep, "")
