"""Builds the commands, and measures whole processes. Needs Linux."""

import dataclasses
import os
import pathlib
import subprocess
import sys
import time

BENCH = pathlib.Path(__file__).resolve().parent


@dataclasses.dataclass
class Usage:
    seconds: float
    peak_mib: float
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.peak_mib:.0f} MiB"


def measure(*command: object, env: dict[str, str] | None = None) -> Usage:
    began = time.perf_counter()
    words = [str(word) for word in command]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True, env=os.environ | (env or {})) as run:
        output = run.stdout.read() if run.stdout else ""
        _, status, usage = os.wait4(run.pid, 0)
    if status != 0:
        sys.exit(f"{' '.join(words)} failed")
    return Usage(time.perf_counter() - began, usage.ru_maxrss / 1024, output)


def build(package: str, target: str, *flags: str) -> str:
    subprocess.run(["go", "build", *flags, "-o", target, package], cwd=BENCH.parent, check=True)
    return target


def write_workload(name: str, folder: str, *size: float) -> str:
    # In a process of its own, since a child starts with its parent's peak memory.
    measure(sys.executable, BENCH / "workload.py", name, folder, *size)
    return folder
