#!/usr/bin/env python3
"""Time Kappa beside a NumPy and SciPy route to the same sums, and print the table of docs/performance.md.

The parts are probe and dense, which are the default, and conditions, kernels, packages and growth. Needs numpy and
scipy, and for packages bench/requirements.txt.
"""

import argparse
import pathlib
import statistics
import sys
import tempfile

from process import BENCH, Usage, build, measure, write_workload

PLAIN = ["--models", "none", "--drift-window", "0", "--triplets", "significant"]
# The bin in milliseconds, and the baseline's faster route to third order.
WORKLOADS = {"probe": (5, "sparse"), "dense": (100, "blas")}
FURTHER_PARTS = ("conditions", "kernels", "packages", "growth")


def median(runs: list[Usage]) -> Usage:
    seconds = statistics.median(run.seconds for run in runs)
    return Usage(seconds, statistics.median(run.peak_mib for run in runs), runs[0].output)


def print_row(title: str, baseline: Usage, kappa: Usage) -> None:
    speed = baseline.seconds / kappa.seconds
    ratio = f"{speed:.1f} times as fast" if speed >= 1 else f"{1 / speed:.1f} times as long"
    print(f"| {title} | {baseline.seconds:.1f} s | {kappa.seconds:.1f} s | {ratio} | {kappa.peak_mib:.0f} MiB |")


class Bench:
    def __init__(self, scratch: str, runs: int) -> None:
        self.scratch = scratch
        self.data = f"{scratch}/data"
        self.runs = runs
        self.program = build("./cmd/kappa", f"{scratch}/kappa")
        self.checksum = build("./bench/checksum", f"{scratch}/checksum")

    def kappa(self, name: str, *flags: str, program: str = "", env: dict[str, str] | None = None) -> Usage:
        place = ["--out", f"{self.scratch}/out", "--overwrite", "--bin", f"{WORKLOADS[name][0]}ms"]
        command = [program or self.program, "run", self.data, *place, *flags]
        return median([measure(*command, env=env) for _ in range(self.runs)])

    def baseline(self, name: str, route: str) -> Usage:
        command = [sys.executable, BENCH / "baseline.py", self.data, WORKLOADS[name][0], route]
        return median([measure(*command) for _ in range(self.runs)])

    def third_order_baseline(self, name: str) -> Usage:
        """Also stops the comparison unless Kappa's third-order sums add up to the baseline's."""
        bin_ms, route = WORKLOADS[name]
        theirs = self.baseline(name, route)
        ours = measure(self.checksum, self.data, f"{bin_ms}ms").output.strip()
        if not theirs.output.startswith(ours + " "):
            sys.exit(f"Kappa has {ours}, and the baseline {theirs.output}")
        print(f"{name}: both have {ours}", file=sys.stderr)
        return theirs

    def compare(self, name: str) -> None:
        if name == "probe":
            write_workload(name, self.data, 900)
            print_row("`probe`, 900 s of it, every default", self.third_order_baseline(name), self.kappa(name))
        write_workload(name, self.data)
        third_order = self.third_order_baseline(name)
        if name == "probe":
            print_row("`probe`, every default", third_order, self.kappa(name))
        print_row(f"`{name}`, order 3, plain", third_order, self.kappa(name, *PLAIN))
        print_row(f"`{name}`, order 2, plain", self.baseline(name, "pairs"), self.kappa(name, *PLAIN, "--order", "2"))

    def conditions(self) -> None:
        trials, period = 960, 2.5
        write_workload("probe", self.data, trials * period, 60)
        epochs = pathlib.Path(self.scratch, "epochs.csv")
        for count in (1, 32):
            rows = [f"{trial * period},{trial * period + 2},c{trial % count}\n" for trial in range(trials)]
            epochs.write_text("start,stop,condition\n" + "".join(rows))
            usage = self.kappa("probe", "--epochs", str(epochs))
            print(f"probe, 60 units, {trials} trials of {count} conditions: {usage}")

    def kernels(self) -> None:
        portable = build("./cmd/kappa", f"{self.scratch}/portable", "-tags", "purego")
        for name in WORKLOADS:
            write_workload(name, self.data)
            print(f"{name}, without AVX-512: {self.kappa(name, *PLAIN, env={'GODEBUG': 'cpu.avx512f=off'})}")
            # The portable kernel would take hours on the whole of dense.
            part = ["--stop", "50s"] if name == "dense" else []
            print(f"{name} {' '.join(part)}, portable: {self.kappa(name, *PLAIN, *part, program=portable)}")

    def packages(self) -> None:
        for name, (bin_ms, _) in WORKLOADS.items():
            write_workload(name, self.data)
            print(measure(sys.executable, BENCH / "packages.py", self.data, bin_ms).output, end="")

    def growth(self) -> None:
        for seconds in (3600, 36000):
            write_workload("probe", self.data, seconds)
            print(f"probe, every default, {seconds} s: {self.kappa('probe')}")
        for units in (100, 200, 1000, 2000):
            write_workload("probe", self.data, 3600, units)
            usage = self.kappa("probe", *PLAIN)
            limit = [line.split(None, 1)[1] for line in usage.output.splitlines() if "Third order covers" in line]
            print(f"probe, plain, {units} units: {usage}", *limit)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--runs", type=int, default=3, help="runs behind each median (default: 3)")
    arguments = parser.parse_args()
    parts = arguments.parts or list(WORKLOADS)
    if not set(parts) <= {*WORKLOADS, *FURTHER_PARTS} or arguments.runs < 1:
        parser.error(f"choose parts among {', '.join([*WORKLOADS, *FURTHER_PARTS])}, and at least one run")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(scratch, arguments.runs)
        if any(part in WORKLOADS for part in parts):
            print("| Workload | Baseline | Kappa | Ratio | Memory |\n|---|---|---|---|---|")
        for part in parts:
            if part in WORKLOADS:
                bench.compare(part)
            else:
                getattr(bench, part)()


if __name__ == "__main__":
    main()
