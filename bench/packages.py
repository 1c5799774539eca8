#!/usr/bin/env python3
"""Time Elephant and PyMoments on a workload: packages.py DIR BIN_MS."""

import sys
import time

import neo
import numpy as np
import quantities
from elephant.conversion import BinnedSpikeTrain
from elephant.spike_train_correlation import covariance
from PyMoments import kstat
from workload import SAMPLE_RATE

SAMPLED_TRIPLETS = 200


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    began = time.perf_counter()
    times = np.load(f"{sys.argv[1]}/spike_times.npy") / SAMPLE_RATE
    units = np.load(f"{sys.argv[1]}/spike_clusters.npy")
    by_unit = np.split(times[np.argsort(units, kind="stable")], np.cumsum(np.bincount(units))[:-1])
    trains = [neo.SpikeTrain(own, units="s", t_stop=np.ceil(times[-1])) for own in by_unit]
    binned = BinnedSpikeTrain(trains, bin_size=float(sys.argv[2]) * quantities.ms, tolerance=None)
    covariance(binned, fast=False)
    print(f"Elephant, binning and covariance: {time.perf_counter() - began:.1f} s")

    n, rng, spent = len(trains), np.random.default_rng(1), 0.0
    for _ in range(SAMPLED_TRIPLETS):
        three = binned.sparse_matrix[rng.choice(n, 3, replace=False)].toarray().T.astype(float)
        began = time.perf_counter()
        kstat(three, (0, 1, 2))
        spent += time.perf_counter() - began
    hours = spent / SAMPLED_TRIPLETS * n * (n + 1) * (n + 2) / 6 / 3600
    print(f"PyMoments, all triplets: {hours:.0f} h, extrapolated from {SAMPLED_TRIPLETS}")


if __name__ == "__main__":
    main()
