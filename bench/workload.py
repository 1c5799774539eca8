#!/usr/bin/env python3
"""Write a benchmark recording as a Phy folder: workload.py NAME DIR [SECONDS [UNITS]].

probe  400 units, log-normal rates (mean 6 Hz), 1 hour; analysed in 5 ms bins (sparse counts)
dense  1000 units at 7.7 Hz, 5000 s, the size of Jovanovic & Rotter's Fig 1; 100 ms bins (dense counts)
"""

import pathlib
import sys

import numpy as np

SAMPLE_RATE = 30_000


def rates_and_seconds(name: str, units: int, rng: np.random.Generator) -> tuple[np.ndarray, float]:
    if name == "probe":
        rates = rng.lognormal(size=units or 400)
        return rates * 6 / rates.mean(), 3600
    if name == "dense":
        return np.full(units or 1000, 7.7), 5000
    sys.exit(__doc__)


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    rng = np.random.default_rng(1)
    rates, seconds = rates_and_seconds(sys.argv[1], int(sys.argv[4]) if len(sys.argv) > 4 else 0, rng)
    if len(sys.argv) > 3:
        seconds = float(sys.argv[3])
    n = rng.poisson(rates.sum() * seconds)
    samples = np.sort(rng.integers(0, int(seconds * SAMPLE_RATE), n, dtype=np.uint64))
    units = rng.choice(len(rates), n, p=rates / rates.sum()).astype(np.int32)
    folder = pathlib.Path(sys.argv[2])
    folder.mkdir(parents=True, exist_ok=True)
    np.save(folder / "spike_times.npy", samples)
    np.save(folder / "spike_clusters.npy", units)
    (folder / "params.py").write_text(f"sample_rate = {SAMPLE_RATE}.0\n")
    print(f"{n} spikes, {len(rates)} units, {seconds:g} s")


if __name__ == "__main__":
    main()
