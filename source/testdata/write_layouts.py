"""Write the tiny files of layouts_test.go, each of which could be misread: write_layouts.py DIR."""

import datetime
import json
import pathlib
import struct
import sys
from typing import Any

import h5py
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pynapple
import pynwb
import scipy.io
import spikeinterface.core as si

DIR = pathlib.Path(sys.argv[1])


def place(name: str) -> pathlib.Path:
    (DIR / name).parent.mkdir(parents=True, exist_ok=True)
    return DIR / name


def save(folder: str, arrays: dict[str, Any]) -> None:
    for name, values in arrays.items():
        np.save(place(f"{folder}/{name}.npy"), values)


def cells(*values: Any) -> np.ndarray:
    array = np.empty(len(values), object)
    for index, value in enumerate(values):
        array[index] = value
    return array


def write_matlab() -> None:
    fieldtrip = {
        "label": cells("a", "b"),
        "time": cells([-0.25, 1.5, 0.0], [0.5, 9.0]),
        "trial": cells([1, 1, 2], [2, 2]),
        "trialtime": [[-0.5, 1.5], [-0.5, 1.0]],
        "trialinfo": [[1, 7], [2, 8]],
        "sampleinfo": [[1, 2000], [1500, 3000]],
    }
    ums = {
        "spiketimes": [0.5, 0.25, 0.75],
        "assigns": [4, 9, 4],
        "trials": [1, 2, 2],
        "labels": [[4, 2], [9, 4]],
    }
    explorer = {
        "times": cells([0.5, 1.5], [1.0]),
        "UID": [1, 2],
        "cluID": [14, 27],
        "shankID": [1, 2],
        "maxWaveformCh1": [5, 40],
        "region": cells("CA1", "Área"),
    }
    records = np.array([([0.5, 1.5], 120.0, "V1"), ([1.0], 80.0, "V2")], [(n, "O") for n in ["times", "depth", "area"]])
    for name, variables in {
        "fieldtrip": {"spike": fieldtrip},
        "no-trialtime": {"spike": {"time": fieldtrip["time"], "trial": fieldtrip["trial"]}},
        "ums": {"spikes": ums | {"info": {"detect": {"dur": [2.0, 1.0]}}}},
        "ums-no-durations": {"spikes": ums},
        "explorer": {"spikes": explorer},
        "records": {"units": records},
        "unknown-ids": {"spike_times": [0.5, 1.0, 1.5], "who": [2, 1, 2]},
    }.items():
        scipy.io.savemat(place(f"{name}.mat"), variables)


def write_lab_structs() -> None:
    nan = np.nan
    channels = {"label": cells("a", "b"), "unit": cells([1, 2, nan], [1])}
    metrics = {"UID": [1, 2], "spikes": {"times": cells([0.5, 1.5], [1.0])}}
    by_trial = cells(cells([0.1, 0.9], [], [0.5]), cells([0.2], [], [0.3, 0.4]))
    padded = np.array([[0.5, 1.5, 2.5], [1.0, nan, nan], [nan, nan, nan], [0.25, 2.0, nan]])
    for name, variables in {
        "sorted-channels": {"spike": channels | {"timestamp": cells([0.5, 1.0, 1.5], [2.0])}},
        "sorted-trials": {
            "spike": channels
            | {"time": cells([0.5, 0.25, 0.5], [0.75]), "trial": cells([1, 2, 2], [1]), "trialtime": [[0, 1], [0, 1]]}
        },
        "numbered-spikes": {"spikes": {"times": cells([0.5, 1.5], [1.0]), "ids": cells([1, 3], [2]), "UID": [1, 2]}},
        "rat.cell_metrics.cellinfo": {"cell_metrics": metrics | {"tags": {"Good": [1], "Bad": [2], "Noise": []}}},
        "rat.spikes.cellinfo": {"spikes": {"times": cells([0.5, 1.5], [1.0]), "UID": [1, 2]}},
        "early-tags": {"cell_metrics": metrics | {"tags": cells(cells("Noise"), cells("InverseSpike"))}},
        "by-trial": {"spikes": by_trial},
        "padded-rows": {"spM": padded},
        "padded-columns": {"spM": padded.T},
        "padded-zeros": {"spike_times": [[0.5, 1.5, 2.5], [1.25, 0, 0]]},
    }.items():
        scipy.io.savemat(place(f"{name}.mat"), variables)
    np.save(place("padded.npy"), padded)
    np.savez(place("padded.npz"), spike_times=np.asfortranarray(padded.T), depth=[1, 2, 3, 4])


def write_tables() -> None:
    trials = pd.DataFrame({"intervals_0": [0.5, 2], "intervals_1": [1, 3.0], "choice": [-1.0, np.nan]}, index=[7, 9])
    trials.to_parquet(place("session/alf/_ibl_trials.table.pqt"))
    save("session/alf/probe00", {"spikes.times": [0.75], "spikes.clusters": [3]})
    np.save(place("_ibl_trials.intervals.npy"), np.asfortranarray([[0.5, 1], [2, 3]]))
    onsets = {
        "onset": pd.to_timedelta([500, 2000], unit="ms").as_unit("ms"),
        "duration_s": [0.5, 1],
        "won": [True, False],
    }
    pd.DataFrame(onsets).to_parquet(place("events.parquet"))
    book = openpyxl.Workbook()
    for row in [["Start (ms)", "Stop (ms)", "session"], [500, 1000, "01"], [2000, 3000, "1"]]:
        book.worksheets[0].append(row)
    book.save(place("trials.xlsx"))

    spikes = {"node": [0, 0, 1], "region": ["CA1", "V1", "V1"], "time": [0.5, 1.0, 1.5], "amplitude": [0.1, 0.2, 0.3]}
    pl.DataFrame(spikes).with_columns(pl.col("region").cast(pl.Categorical)).write_ipc(place("polars.arrow"))
    pd.DataFrame(spikes).assign(time=pd.to_timedelta([500, 1000, 1500], unit="ms").as_unit("us")).to_parquet(
        place("durations.parquet")
    )


def write_python() -> None:
    sorting = si.NumpySorting.from_unit_dict(
        [{"a": np.array([500]), "b": np.array([1500])}, {"a": np.array([250]), "b": np.array([], int)}], 1000
    )
    sorting.set_property("group", [0, 1])
    sorting.set_property("KSLabel", ["good", "mua"])
    sorting.set_property("brain_area", ["CA1", "DG"])
    sorting.save(folder=place("segments"))
    si.NpzSortingExtractor.write_sorting(sorting, place("segments.npz"))
    support = pynapple.IntervalSet([0, 5], [2, 6])
    pynapple.TsGroup({3: pynapple.Ts(np.array([0.5, 6]))}, time_support=support).save(place("support.npz"))
    np.savez(
        place("described.npz"), t=[0.5, 1, 1.5], unit=[7, 3, 7], trial=[1, 1, 2], unit_ids=[3, 7], depth=[20.5, 40]
    )
    np.savez(place("listed.npz"), a=[0.5, 1.5], b=[1.0, 2.0], unit_ids=[1, 2])
    np.savez(place("pickled.npz"), trains=cells([0.5, 1.5], [1.0]))

    for name, time in {"formula": "=1/2", "clock": datetime.time(0, 0, 1)}.items():
        book = openpyxl.Workbook()
        for row in [["unit", "time"], ["a", time]]:
            book.worksheets[0].append(row)
        book.save(place(f"{name}.xlsx"))


def write_folders() -> None:
    templates = np.zeros((2, 4, 3), "f4")
    templates[0, 1] = [1, -2, -9]
    templates[1, 2] = [-7, 3, 0]
    positions = np.array([[0, 20.0], [16, 40], [0, 60]])
    for name, arrange in {"kilosort": np.ascontiguousarray, "kilosort-matlab": np.asfortranarray}.items():
        save(name, {"spike_times": [500, 1000, 1500], "spike_clusters": [0, 1, 5], "templates": arrange(templates)})
        save(name, {"channel_positions": arrange(positions), "channel_map": [4, 5, 7], "channel_shanks": [0, 0, 1]})

    save("probe00", {"spikes.times": [9.0], "spikes.clusters": [0]})
    save("probe00/pykilosort", {"spikes.times": [8.0], "spikes.clusters": [0]})
    newest = {"spikes.times": [0.5], "spikes.clusters": [1], "clusters.channels": [0, 2], "clusters.depths": [20, 60.0]}
    save("probe00/iblsorter", newest | {"channels.brainLocationIds_ccf_2017": [0, 0, 382]})

    structure = {
        "spikes": [{"name": "E1", "folder": "E1/", "sample_rate": 1000, "stream_name": "s"}],
        "continuous": [{"folder_name": "s/", "sample_rate": 1000, "stream_name": "s"}],
    }
    for recording, first in {"1/recording1": 1000, "1/recording2": 5000, "2/recording1": 0}.items():
        folder = f"node/experiment{recording}"
        place(f"{folder}/structure.oebin").write_text(json.dumps(structure))
        save(f"{folder}/spikes/E1", {"sample_numbers": [first + 50], "clusters": [0]})
        save(f"{folder}/continuous/s", {"sample_numbers": np.arange(first, first + 100)})


def write_nwb() -> None:
    session = pynwb.NWBFile("test", "test", datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC))
    shank = session.create_electrode_group("shank0", "", "", session.create_device("probe"))
    other = session.create_electrode_group("shank1", "", "", shank.device)
    session.add_electrode_column("rel_y", "")
    for channel in range(2):
        session.add_electrode(id=10 + channel, group=shank, location="CA1", rel_y=20.0 * channel)
    for column in ["unit_name", "label", "ks2_label"]:
        session.add_unit_column(column, "")
    session.add_unit(
        spike_times=[0.5], electrodes=[1], unit_name="17", label=1.0, ks2_label="mua", electrode_group=shank
    )
    session.add_unit(
        spike_times=[1.5], electrodes=[0, 1], unit_name="4", label=2 / 3, ks2_label="good", electrode_group=other
    )
    with pynwb.NWBHDF5IO(place("ibl.nwb"), "w") as io:
        io.write(session, cache_spec=False)
    with h5py.File(place("mcs.h5"), "w") as file:
        file.attrs["McsHdf5ProtocolType"] = "RawData"
    with h5py.File(place("maxwell.h5"), "w") as file:
        file.create_group("wells")


def write_plexon() -> None:
    # The second tetrode fires once at the same time as the first.
    spikes = [(500, 1), (500, 5), (1500, 1)]
    for name, data_trodalness, wires in [("wires", 1, 4), ("trodes", 4, 1)]:
        head = struct.pack("<4si128xi60x2B", b"PLEX", 106, 1000, 4, data_trodalness).ljust(7504, b"\0")
        blocks = [struct.pack("<HHI4H", 1, 0, t, first + w, 1, 0, 0) for t, first in spikes for w in range(wires)]
        place(f"{name}.plx").write_bytes(head + b"".join(blocks))


if __name__ == "__main__":
    write_matlab()
    write_lab_structs()
    write_tables()
    write_python()
    write_folders()
    write_nwb()
    write_plexon()
