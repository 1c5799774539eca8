#!/usr/bin/env python3
"""Simulate and fit one Hawkes network with Kappa and with tick, for time and error.

Kappa's times are whole processes, files included; tick's are single calls. Both are given the kernel.
"""

import csv
import io
import pathlib
import tempfile
import time

import numpy as np
from process import build, measure
from tick.hawkes import HawkesExpKern, SimuHawkesExpKernels

UNITS, SECONDS, TAU, BASELINE = 100, 1200, 0.01, 5.0


def main() -> None:
    weights = 0.05 * (np.random.default_rng(1).random((UNITS, UNITS)) < 0.1)

    def error(estimate: np.ndarray) -> str:
        return f"relative error {np.linalg.norm(estimate - weights) / np.linalg.norm(weights):.3f}"

    with tempfile.TemporaryDirectory() as folder:
        kappa, model, spikes = build("./cmd/kappa", f"{folder}/kappa"), f"{folder}/m.toml", f"{folder}/s.csv"
        pathlib.Path(model).write_text(
            f'version = 1\nmodel = "hawkes"\ntau = "{TAU}s"\ndelay = "0ms"\n'
            f"baseline_hz = {BASELINE}\nweights = {weights.tolist()}\n"
        )
        print("simulation, Kappa:", measure(kappa, "simulate", model, "--duration", f"{SECONDS}s", "--out", spikes))
        began = time.perf_counter()
        decays, baseline = np.full((UNITS, UNITS), 1 / TAU), np.full(UNITS, BASELINE)
        SimuHawkesExpKernels(weights, decays, baseline, end_time=SECONDS, seed=1, verbose=False).simulate()
        print(f"simulation, tick: {time.perf_counter() - began:.2f} s")

        flags = f"--models hawkes --order 2 --drift-window 0 --hawkes-tau {TAU}s --hawkes-delay 0ms".split()
        usage = measure(kappa, "run", spikes, "--out", folder, *flags)
        edges = measure(kappa, "show", folder, "hawkes_edges", "--csv").output
        for column in ("weight", "weight_refit"):
            estimate = np.zeros_like(weights)
            for row in csv.DictReader(io.StringIO(edges)):
                estimate[int(row["target"]), int(row["source"])] = float(row[column] or 0)
            print(f"fit, Kappa, {column}: {usage}, {error(estimate)}")

        table = np.genfromtxt(spikes, delimiter=",", names=True)
        units, times = (table[name] for name in sorted(table.dtype.names or (), key=lambda name: "time" in name))
        began = time.perf_counter()
        learner = HawkesExpKern(1 / TAU, penalty="none", solver="agd", max_iter=2000, tol=1e-8)
        learner.fit([np.ascontiguousarray(times[units == unit]) for unit in range(UNITS)])
        print(f"fit, tick: {time.perf_counter() - began:.2f} s, {error(learner.adjacency)}")


if __name__ == "__main__":
    main()
