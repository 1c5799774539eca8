"""Each shape in which labs hold spikes and trials gives the command's tables for the same spikes, or is refused."""

import collections
import datetime

import neo
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pynapple as nap
import pynwb
import pytest
import quantities as pq
import spikeinterface.core as si

import kappa

QUICK = {"models": "none", "order": 2}
Spike = collections.namedtuple("Spike", ["time", "cluster"])


def analyze(source, **keywords):
    return kappa.analyze(source, **QUICK, **keywords)


def counts(result):
    units = result.units.query("segment == 'all'")
    return dict(zip(units["unit"], units["spikes"], strict=True))


def columns(trains, unit="unit", time="time"):
    labels = np.repeat(list(trains), [len(train) for train in trains.values()])
    return {unit: labels, time: np.concatenate(list(trains.values()))}


def pairs(trains):
    return list(zip(*(values.tolist() for values in columns(trains).values()), strict=True))


def in_ms(trains):
    return {label: 1000 * train for label, train in trains.items()}


SHAPES = {
    "NEST's events": lambda trains: columns(in_ms(trains), "senders", "times"),
    "Brian's states": lambda trains: columns(trains, "i", "t") | {"N": 7, "count": np.arange(5)},
    "IBL's spikes": lambda trains: columns(trains, "clusters", "times") | {"amps": columns(trains)["time"] / 7},
    "columns of quantities": lambda trains: columns(trains) | {"time": columns(in_ms(trains))["time"] * pq.ms},
    "pairs": pairs,
    "pairs with the time first": lambda trains: [[time, str(unit)] for unit, time in pairs(trains)],
    "named tuples": lambda trains: [Spike(time, unit) for unit, time in pairs(trains)],
    "dicts": lambda trains: [{"neuron": unit, "t": time} for unit, time in pairs(trains)],
    "records": lambda trains: np.array(pairs(trains), dtype=[("unit", "i4"), ("time", "f8")]),
    "Arrow": lambda trains: pa.table(columns(trains)),
    "polars": lambda trains: pl.DataFrame(columns(trains)).cast({"unit": pl.String}).cast({"unit": pl.Categorical}),
    "lazy polars of trains": lambda trains: pl.LazyFrame(columns(trains)).group_by("unit").agg("time"),
    "rows of units": lambda trains: pd.DataFrame({"cluster_id": list(trains), "spike_times": list(trains.values())}),
    "rows in ms": lambda trains: pd.DataFrame({"unit": list(trains), "times_ms": list(in_ms(trains).values())}),
    "unrestricted Ts": lambda trains: {label: nap.Ts(train) for label, train in trains.items()},
}


@pytest.fixture(scope="module")
def plain(seconds):
    return analyze(seconds)


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(shape, seconds, plain, assert_same):
    assert_same(analyze(SHAPES[shape](seconds)), plain)


def test_a_padded_matrix(seconds, assert_same):
    trains = list(seconds.values())
    padded = pd.DataFrame(trains).to_numpy()
    for matrix in (padded, padded.T):
        assert_same(analyze(matrix), analyze(trains))


def test_polars_files(seconds, plain, tmp_path, assert_same):
    frame = SHAPES["polars"](seconds)
    frame.write_ipc(tmp_path / "spikes.arrow", compression="zstd")
    frame.write_parquet(tmp_path / "spikes.parquet")
    for name in ("spikes.arrow", "spikes.parquet"):
        assert_same(analyze(tmp_path / name), plain)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"who": [1, 1, 1, 2, 2], "when": [0.1, 0.2, 0.3, 0.4, 0.5]}, "mostly repeat"),
        ([(1, 0.1, 7.5), (2, 0.2, 7.5), (1, 0.3, 6.1)], "may be one spike"),
        ([[[0.1, 0.2], [0.3]], [[0.4], [0.5, 0.6]]], "trials by units"),
        ({"a": [np.array([0.1, 0.2]), np.array([0.3, 0.4])]}, "trials by units"),
        (pd.DataFrame({"trial": [1, 2], "spike_times": [[0.1], [0.2]]}), "unit_column="),
        (pd.DataFrame({"unit": [1, 1], "shank": [1, 2], "spike_times": [[0.1], [0.2]]}), "'shank,unit'"),
    ],
)
def test_ambiguous_shapes_are_refused(source, message):
    with pytest.raises(kappa.InputError, match=message):
        analyze(source)


def test_a_row_for_each_unit_and_trial(seconds, tmp_path, command, assert_same):
    rows = [
        {"unit": label, "trial": trial, "spike_times": train[train // 5 == trial] - 5 * trial}
        for label, train in seconds.items()
        for trial in range(4)
    ]
    pd.DataFrame(rows).explode("spike_times").to_csv(tmp_path / "trials.csv", index=False)
    assert_same(analyze(pd.DataFrame(rows)), command(tmp_path / "trials.csv", "--order", "2"))


def train_of(times, **keywords):
    return neo.SpikeTrain(times * pq.s, t_stop=21 * pq.s, **keywords)


def test_named_trains_show_which_lists_are_trials(seconds):
    by_trial = [[train_of(train, name=f"u{label}") for label, train in seconds.items()] for _ in range(2)]
    want = {f"u{label}": 2 * len(train) for label, train in seconds.items()}
    assert counts(analyze(by_trial)) == want
    assert counts(analyze([list(trains) for trains in zip(*by_trial, strict=True)])) == want
    with pytest.warns(kappa.KappaWarning, match="Several trains have the name 'u3'"):
        analyze(by_trial[0] + by_trial[1])
    with pytest.raises(kappa.InputError, match="one name"):
        analyze([[train_of(train) for train in seconds.values()]] * 2)


@pytest.mark.parametrize("link", ["group", "channel", "nothing"])
def test_neo_units_are_followed_across_segments(link, seconds):
    block = neo.Block()
    groups = {label: neo.Group(name=str(label)) for label in seconds}
    for order in (1, -1):
        block.segments.append(neo.Segment())
        for place, label in enumerate(list(seconds)[::order]):
            known = {"group": {"name": f"train {place}"}, "channel": {"channel_id": label}, "nothing": {}}[link]
            block.segments[-1].spiketrains.append(train_of(seconds[label], **known))
            groups[label].add(block.segments[-1].spiketrains[-1])
    if link == "group":
        block.groups.extend(groups.values())
    if link == "nothing":
        with pytest.warns(kappa.KappaWarning, match="by their position"):
            analyze(block)
    else:
        assert counts(analyze(block)) == {str(label): 2 * len(train) for label, train in seconds.items()}


def test_a_restricted_ts_keeps_its_support(seconds):
    support = nap.IntervalSet([1, 10], [5, 12])
    result = analyze({label: nap.Ts(train).restrict(support) for label, train in seconds.items()})
    assert result.ledger["bins"].item() == 300


def test_an_analyzer_is_on_the_clock_of_its_recording(tmp_path):
    recording, sorting = si.generate_ground_truth_recording([4.0], 10000, num_channels=4, num_units=3, seed=1)
    recording.shift_times(100.0)
    recording = recording.save(folder=tmp_path / "recording", progress_bar=False)
    si.create_sorting_analyzer(sorting, recording, format="binary_folder", folder=tmp_path / "a", sparse=False)
    assert analyze(si.load(tmp_path / "a")).ledger["start_ns"].item() == 100e9

    recording, sorting = si.generate_ground_truth_recording([4.0], 10000, num_channels=4, num_units=3, seed=1)
    recording.set_times(np.arange(40000) / 10000 + np.repeat([0, 20], 20000), with_warning=False)
    epochs = analyze(si.create_sorting_analyzer(sorting, recording, sparse=False)).epochs
    assert epochs[["start_ns", "stop_ns"]].to_numpy().tolist() == [[0, 2e9], [22e9, 24e9]]


STARTS, STOPS = np.array([1.0, 6, 12]), np.array([3.0, 9, 13])
TRIALS = {
    "BIDS": pd.DataFrame({"onset": STARTS, "duration": STOPS - STARTS, "trial_type": "go"}),
    "events": np.rec.fromarrays([STARTS, STOPS - STARTS, ["on"] * 3], names="time,duration,label"),
    "IBL": {"intervals": np.column_stack([STARTS, STOPS]), "choice": [1, -1, 1]},
    "quantities": {"start": (STARTS * pq.s).rescale("ms"), "stop": (STOPS * pq.s).rescale("min")},
    "rows of quantities": [(1000 * start * pq.ms, stop * pq.s) for start, stop in zip(STARTS, STOPS, strict=True)],
    "a matrix of quantities": 1000 * np.column_stack([STARTS, STOPS]) * pq.ms,
    "polars": pl.DataFrame({"Start (ms)": 1000 * STARTS, "End (ms)": 1000 * STOPS}),
    "two pairs": pd.DataFrame({"onset": STARTS + 0.5, "offset": STOPS, "start_time": STARTS, "stop_time": STOPS}),
}


@pytest.mark.parametrize("kind", TRIALS)
def test_trials(kind, seconds):
    epochs = analyze(seconds, epochs=TRIALS[kind]).epochs
    assert epochs[["start_ns", "stop_ns"]].to_numpy().tolist() == [[1e9, 3e9], [6e9, 9e9], [12e9, 13e9]]


@pytest.mark.parametrize(("column", "condition"), [("label", "tags"), ("ibl_quality_score", "won")])
def test_pynwb_agrees_with_its_file(column, condition, seconds, tmp_path, assert_same):
    file = pynwb.NWBFile("test", "test", datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC))
    for name in (column, "ks2_label", "unit_name"):
        file.add_unit_column(name, "")
    for (label, train), score in zip(seconds.items(), [1, 1 / 3, 1, 0, 1], strict=True):
        file.add_unit(spike_times=train, ks2_label="mua", unit_name=f"n{label}", **{column: float(score)})
    file.add_epoch_column("won", "")
    file.add_epoch(0.0, 10.0, tags=["sleep"], won=True)
    file.add_epoch(10.0, 20.0, tags=["run", "maze"], won=False)
    with pynwb.NWBHDF5IO(tmp_path / "a.nwb", "w") as writer:
        writer.write(file)
    keywords = {"quality": "good", "condition": condition, "unit_column": "unit_name"}
    result = analyze(file, **keywords)
    assert list(counts(result)) == ["n3", "n10", "n25"]
    assert list(result.epochs["condition"]) == {"tags": ["sleep", "run+maze"], "won": ["TRUE", "FALSE"]}[condition]
    assert_same(result, analyze(tmp_path / "a.nwb", **keywords))
