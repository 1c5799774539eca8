"""From spikes in memory, or in a file, to a result."""

import os
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from kappa import _command, _inputs, _libraries
from kappa._epochs import write_epochs
from kappa._errors import InputError, warn
from kappa._flags import to_arguments
from kappa._folder import Folder, Session
from kappa._properties import scalar_properties
from kappa._result import Result
from kappa._spikes import Spikes, write_spikes, write_table
from kappa._times import NS_PER_UNIT

# A session takes its name from its file, so this names the sessions of spikes in memory.
SPIKE_FILE = "spikes.arrow"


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
        source: A path; a dict from label to spike times; a list of arrays of times; a tuple (units, times); a
            DataFrame; neo spike trains, a Segment or a Block; a pynapple TsGroup; a SpikeInterface sorting or
            analyzer; or a pynwb units table or file. Plain numbers are seconds, unless `time_unit` or
            `sample_rate` says otherwise.
        epochs: The time to analyse, as rows of start and stop in seconds, a DataFrame, a pynapple IntervalSet, a neo
            Epoch, a pynwb table of intervals, or a path.
        out: A folder in which to keep the results. Without it they last as long as the result does, but those
            of a rig stay in the temporary folder, with its spikes.
        progress: Whether to show progress. The default is to show it in a terminal or a notebook.
        **flags: The flags of `kappa run`, such as bin="20ms", drift_window=0 or models=["dg", "hawkes"].
            `kappa.flags()` lists them.

    Raises:
        InputError: The spikes, the epochs or a flag's value cannot be used.
        KappaError: The analysis failed for another reason.
    """
    to_arguments("run", flags)  # a misspelt keyword is reported before any work
    is_path = isinstance(source, str | os.PathLike)
    spikes = None if is_path else _inputs.read(source, flags)
    offsets_ns = spikes.offsets_ns if isinstance(spikes, Spikes) else []
    if not is_path and epochs is None and flags.get("intervals") is not None:
        epochs = _nwb_intervals(source, flags.pop("intervals"))

    with tempfile.TemporaryDirectory(prefix="kappa-") as scratch, Folder(out) as folder:
        location = os.path.expanduser(source) if is_path else str(Path(scratch, SPIKE_FILE))
        if isinstance(spikes, Spikes):
            write_spikes(spikes, Path(location))
        elif spikes is not None:
            write_table(spikes, Path(location))
        epochs_file = _epochs_file(epochs, flags, offsets_ns, Path(scratch))

        arguments = to_arguments("run", {**flags, "epochs": epochs_file, "out": folder.path, "log": "json"})
        try:
            outcome = _command.run(["run", *arguments, "--", location], progress=progress, live="://" in location)
        except InputError as error:
            raise InputError(_without_folder(str(error), scratch)) from None
        finally:
            if folder.is_temporary and folder.has_archive():
                warn(f"The rig's spikes are kept in the temporary folder {folder.path}. Move it, or give out=.")

    result = Result([Session(folder, outcome.session)], _without_folder(outcome.output, scratch))
    if isinstance(spikes, Spikes):
        properties = [{**scalar_properties(unit.properties), "unit": unit.label} for unit in spikes.units]
        result.unit_properties = pd.DataFrame(properties).set_index("unit")
        result.segment_offsets = [offset / NS_PER_UNIT["s"] for offset in offsets_ns]
    notes = result.table("notes")
    for text in notes.loc[notes["level"] == "warning", "text"].unique():
        warn(text)
    return result


def _nwb_intervals(source: Any, name: str) -> Any:
    file = _libraries.nwb_file(source)
    tables = {} if file is None else {"trials": file.trials, "epochs": file.epochs, **file.intervals}
    if tables.get(name) is None:
        raise InputError(f"the source has no table of intervals named {name!r}; give the trials as epochs=")
    return tables[name]


def _epochs_file(epochs: Any, flags: dict[str, Any], offsets_ns: list[int], scratch: Path) -> str | None:
    if epochs is None:
        return None
    if isinstance(epochs, str | os.PathLike):
        if offsets_ns:
            raise InputError("the segments each have their own clock; give the epochs as a DataFrame")
        return os.path.expanduser(epochs)
    path = scratch / "epochs.csv"
    write_epochs(epochs, flags.pop("condition", None), offsets_ns, path)
    return str(path)


def _without_folder(text: str, scratch: str) -> str:
    """Takes the temporary folder out of a message, since it is gone by the time that is read."""
    return text.replace(scratch + os.sep, "")
