#!/usr/bin/env python3
"""Time Kappa beside other routes to the same sums: compare.py BASELINE.py [PART ...].

The parts are probe, dense and growth; the default is all. Needs bench/requirements.txt.
"""

import sys
import tempfile

from process import BENCH, Usage, build, measure, write_workload

SAME_WORK = ["--models", "none", "--drift-window", "0", "--triplets", "significant"]
# The bin in milliseconds, and the baseline's faster route.
WORKLOADS = {"probe": (5, "sparse"), "dense": (100, "blas")}


class Bench:
    def __init__(self, baseline: str, scratch: str) -> None:
        self.baseline, self.scratch = baseline, scratch
        self.kappa = build("./cmd/kappa", f"{scratch}/kappa")
        self.portable = build("./cmd/kappa", f"{scratch}/portable", "-tags", "purego")
        self.checksum = build("./bench/checksum", f"{scratch}/checksum")

    def run(self, name: str, *flags: str, program: str = "", env: dict[str, str] | None = None) -> Usage:
        place = ["--out", f"{self.scratch}/out", "--overwrite", "--bin", f"{WORKLOADS[name][0]}ms"]
        return measure(program or self.kappa, "run", f"{self.scratch}/data", *place, *flags, env=env)

    def compare(self, name: str) -> None:
        data, (bin_ms, route) = write_workload(name, f"{self.scratch}/data"), WORKLOADS[name]
        for order, method in (("2", "pairs"), ("3", route)):
            theirs = measure(sys.executable, self.baseline, data, bin_ms, method)
            ours = self.run(name, *SAME_WORK, "--order", order)
            print(f"{name}, order {order}: baseline {theirs}; Kappa {ours}; {theirs.seconds / ours.seconds:.1f} times")
        checksum = measure(self.checksum, data, f"{bin_ms}ms").output.strip()
        if not theirs.output.startswith(checksum + " "):
            sys.exit(f"Kappa has {checksum}, and the baseline {theirs.output}")
        print(f"{name}: both have {checksum}")
        with open("/proc/cpuinfo") as processor:
            if "avx512bw" in processor.read():
                print(f"{name}, AVX2: {self.run(name, *SAME_WORK, env={'GODEBUG': 'cpu.avx512f=off'})}")
        # The portable kernel would take hours on the whole of dense.
        part = ["--stop", "50s"] if name == "dense" else []
        print(f"{name} {' '.join(part)}, portable: {self.run(name, *SAME_WORK, *part, program=self.portable)}")
        if name == "probe":
            print(f"probe, defaults: {self.run(name)}")
        print(measure(sys.executable, BENCH / "packages.py", data, bin_ms).output, end="")

    def growth(self) -> None:
        for seconds, units in ((3600, 400), (36000, 400), (3600, 100), (3600, 200), (3600, 1000), (3600, 2000)):
            write_workload("probe", f"{self.scratch}/data", seconds, units)
            usage = self.run("probe", *SAME_WORK)
            limit = [line.split(None, 1)[1] for line in usage.output.splitlines() if "Third order covers" in line]
            print(f"probe, {units} units, {seconds} s: {usage}", *limit)


def main() -> None:
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= {*WORKLOADS, "growth"}:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(sys.argv[1], scratch)
        for part in sys.argv[2:] or [*WORKLOADS, "growth"]:
            if part == "growth":
                bench.growth()
            else:
                bench.compare(part)


if __name__ == "__main__":
    main()
