"""Keywords, progress, warnings and interrupts."""

import datetime
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

import kappa
from kappa_client.messages import DEFAULT_SETTINGS


def settings(result):
    return json.loads(result.sessions["settings"].item())


def test_keywords_are_flags(seconds, command):
    got = kappa.analyze(
        seconds,
        bin=np.array([0.005, 0.1]),
        start=datetime.timedelta(seconds=1),
        stop=None,
        units=[3, 4, 10],
        sets=[(3, 4, 10)],
        max_lag="10ms",
        drop_repeats=True,
        drift_window=np.int64(10),
        memory=2**30,
        models=[],
    )
    flags = "--bin 5ms,100ms --start 1s --units 3,4,10 --sets 3+4+10 --max-lag 10ms --drop-repeats --drift-window 10"
    assert settings(got) == settings(command(seconds, *flags.split(), "--memory", "1GiB"))
    assert kappa.flags().loc["drift_window", "default"] == "20"


def test_bad_keywords(seconds):
    with pytest.raises(TypeError, match="did you mean 'drift_window'"):
        kappa.analyze(seconds, drift_windows=3)
    with pytest.raises(kappa.InputError, match="^--order"):
        kappa.analyze(seconds, order=7)
    with pytest.raises(kappa.InputError, match="empty list"):
        kappa.analyze(seconds, units=[])


def test_the_publisher_has_the_commands_defaults(seconds):
    defaults = settings(kappa.analyze(seconds))
    assert {key: value for key, value in defaults.items() if value} == DEFAULT_SETTINGS


def test_warnings_point_at_the_caller(seconds):
    with pytest.warns(kappa.KappaWarning) as caught:
        result = kappa.analyze({"a": seconds[3], "copy": seconds[3], "b": seconds[4]}, models="none")
    assert {str(warning.message) for warning in caught} == set(result.notes.query("level == 'warning'")["text"])
    assert {warning.filename for warning in caught} == {__file__}


def test_progress(seconds, capsys):
    kappa.analyze(seconds, models="none")
    assert capsys.readouterr().err == ""
    kappa.analyze(seconds, models="none", progress=True)
    assert "counting" in capsys.readouterr().err


@pytest.mark.parametrize("out", [None, "results"])
def test_an_interrupt_leaves_nothing(out, tmp_path):
    # A shell starts its background jobs deaf to interrupts, and Python inherits that.
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    # Replayed in real time, these spikes would take an hour.
    script += f"import kappa; kappa.analyze({{'a': [0.5, 1.5, 3600.5]}}, speed=1, out={out!r})"
    environment = {**os.environ, "TMPDIR": str(tmp_path), "PYTHONPATH": str(Path(kappa.__file__).parents[1])}
    with subprocess.Popen(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, stderr=subprocess.PIPE, start_new_session=True
    ) as python:
        while not any(".unfinished" in name for _, folders, _ in os.walk(tmp_path) for name in folders):
            assert python.poll() is None, python.stderr.read()
            time.sleep(0.05)
        children = Path(f"/proc/{python.pid}/task/{python.pid}/children").read_text().split()
        os.killpg(python.pid, signal.SIGINT)  # as a terminal or a notebook does
        assert b"KeyboardInterrupt" in python.communicate(timeout=60)[1]
    assert len(children) == 1
    assert not Path("/proc", children[0]).exists()
    assert list(tmp_path.rglob("*")) == []


def is_running(pid):
    try:
        return Path("/proc", pid, "stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def play_rig(port, ending):
    for _ in range(1200):
        try:
            rig = socket.create_connection(("127.0.0.1", port))
        except ConnectionRefusedError:
            time.sleep(0.05)
            continue
        with rig:
            rig.sendall(("".join(f"u{s % 5} {s / 100}\n" for s in range(600)) + ending).encode())
        return


def archived(folder):
    return sum(pq.read_metadata(part).num_rows for part in folder.glob("**/spikes/*/part-*.parquet"))


@pytest.mark.parametrize("rig", [False, True])
def test_the_command_ends_when_python_is_killed(rig, tmp_path):
    port = free_port()
    source = f"'tcp://127.0.0.1:{port}'" if rig else "{'a': [0.5, 1.5, 3600.5]}, speed=1"
    script = f"import kappa; kappa.analyze({source}, models='none', out='out')"
    environment = {**os.environ, "TMPDIR": str(tmp_path), "PYTHONPATH": str(Path(kappa.__file__).parents[1])}
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, env=environment) as python:
        if rig:
            play_rig(port, "")
        while not list(tmp_path.glob("out/spikes" if rig else "out/.unfinished*")):
            assert python.poll() is None
            time.sleep(0.05)
        (command,) = Path(f"/proc/{python.pid}/task/{python.pid}/children").read_text().split()
        python.kill()
    for _ in range(1200):
        if not is_running(command):
            break
        time.sleep(0.05)
    assert not is_running(command)
    assert archived(tmp_path) == (600 if rig else 0)
    assert (tmp_path / "out/ledger").exists() == rig


def test_a_rigs_spikes_outlast_a_failed_analysis(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    port = free_port()
    threading.Thread(target=play_rig, args=(port, "!end\n")).start()
    with pytest.warns(kappa.KappaWarning) as caught, pytest.raises(kappa.InputError, match="The spikes are all in"):
        kappa.analyze(f"tcp://127.0.0.1:{port}", ttl="1", models="none")
    assert str(tmp_path) in str(caught[-1].message)
    assert archived(tmp_path) == 600


def test_a_result_does_not_mix_old_and_new_tables(seconds, tmp_path):
    old = kappa.analyze(seconds, models="none", out=tmp_path)
    units = old.units
    new = kappa.analyze(seconds, models="none", bin="5ms", out=tmp_path, overwrite=True)
    for name in ("pairs", "models", "report"):
        with pytest.raises(kappa.KappaError, match="replaced"):
            getattr(old, name)
    assert old.units is units
    assert set(new.pairs["bin_ns"]) == {5_000_000}
