#!/usr/bin/env python3
"""Time ConIII's exact pairwise fit on the 9-unit problem of BenchmarkPairwise in model/maxent.

ConIII 3.0.1 needs an environment of its own, with numpy 1.23 and scipy 1.10.
"""

import itertools
import time

import numpy as np
from coniii.solvers import Enumerate

UNITS, ACTIVE, CORRELATION = 9, 0.2, 0.1


def main() -> None:
    active = np.full(UNITS, ACTIVE)
    spins = 2 * active - 1
    deviations = 2 * np.sqrt(active * (1 - active))
    pairs = itertools.combinations(range(UNITS), 2)
    products = [spins[i] * spins[j] + CORRELATION * deviations[i] * deviations[j] for i, j in pairs]
    targets = np.concatenate([spins, products])
    solver, times = Enumerate(UNITS), []
    solver.constraints = targets
    for _ in range(5):
        began = time.perf_counter()
        found = solver.solve()
        times.append(time.perf_counter() - began)
    residual = np.abs(solver.model.calc_observables(found) - targets).max()
    print(f"ConIII: {1000 * min(times):.0f} ms, largest error of a moment {residual:.1e}")


if __name__ == "__main__":
    main()
