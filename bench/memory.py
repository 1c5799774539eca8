#!/usr/bin/env python3
"""Check that memory stays flat: memory.py KAPPA SECONDS [FLAG ...].

Runs the `probe` workload at 5 ms bins without models, for SECONDS and for ten times
as long, and prints the time and peak resident memory of each run. Fails if either
takes 1 GiB, or if the longer takes a third more. Needs Linux.
"""

import sys
import tempfile

from process import measure, write_workload

LIMIT_MIB = 1024
# The garbage collector's timing alone moves the peak by about a fifth.
ALLOWED_GROWTH = 4 / 3


def peak_mib(kappa: str, seconds: float, flags: list[str]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        write_workload("probe", folder, seconds)
        usage = measure(kappa, "run", folder, "--out", f"{folder}/out", "--bin", "5ms", "--models", "none", *flags)
    print(f"  {seconds:g} s: {usage}", flush=True)
    return usage.peak_mib


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    kappa, seconds, flags = sys.argv[1], float(sys.argv[2]), sys.argv[3:]
    short, long = peak_mib(kappa, seconds, flags), peak_mib(kappa, 10 * seconds, flags)
    if max(short, long) >= LIMIT_MIB or long > ALLOWED_GROWTH * short:
        sys.exit("memory is over the limit, or grows with the duration")


if __name__ == "__main__":
    main()
