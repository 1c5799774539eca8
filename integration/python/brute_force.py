"""Check a run at 20 ms against dense, exact arithmetic: brute_force.py SOURCE RATE DIR."""

import csv
import decimal
import itertools
import pathlib
import sys

import numpy as np
import pyarrow.parquet as pq

BINS_A_SECOND = 50
TOLERANCE = 1e-11


def load(source, rate):
    if source.is_dir():
        samples = np.load(source / "spike_times.npy").ravel().astype(np.int64)
        return samples * BINS_A_SECOND // rate, np.load(source / "spike_clusters.npy").ravel().astype(str)
    with open(source) as file:
        _, *rows = csv.reader(file)
    bins = [int(decimal.Decimal(time) * BINS_A_SECOND) for _, time in rows]
    return np.array(bins), np.array([label for label, _ in rows])


def main():
    bins, labels = load(pathlib.Path(sys.argv[1]), int(sys.argv[2]))
    out = pathlib.Path(sys.argv[3])
    names = sorted(set(labels.tolist()), key=lambda name: (len(name), name))
    column = {name: c for c, name in enumerate(names)}
    x = np.zeros((bins.max() - bins.min() + 1, len(names)))
    np.add.at(x, (bins - bins.min(), [column[label] for label in labels]), 1)

    # Float sums of whole numbers are exact below 2^53, and Python's integers beyond.
    assert (x**3).sum(axis=0).max() < 2**53
    n = len(x)
    s1 = x.sum(axis=0).astype(np.int64).tolist()
    s2 = (x.T @ x).astype(np.int64).tolist()
    s3 = [(x[on].T @ (x[on] * x[on, i, None])).astype(np.int64).tolist() for i, on in enumerate(x.T > 0)]

    def k2(i, j):
        return (n * s2[i][j] - s1[i] * s1[j]) / (n * (n - 1))

    def k3(i, j, k):
        mixed = s2[i][j] * s1[k] + s2[i][k] * s1[j] + s2[j][k] * s1[i]
        return (n * n * s3[i][j][k] - n * mixed + 2 * s1[i] * s1[j] * s1[k]) / (n * (n - 1) * (n - 2))

    worst, sizes = 0.0, []
    for table, keys, name, exact in [
        ("units", ["unit"], "k1", lambda i: s1[i] / n),
        ("pairs", ["unit_i", "unit_j"], "k2", k2),
        ("triplets", ["unit_i", "unit_j", "unit_k"], "k3", k3),
    ]:
        rows = pq.read_table(out / table).to_pylist()
        sets = itertools.combinations_with_replacement(range(len(names)), len(keys))
        for row, units in zip(rows, sets, strict=True):
            assert [row[key] for key in keys] == [names[u] for u in units], row
            want = exact(*units)
            worst = max(worst, abs(row[name] - want) / (abs(want) or 1e-300))
            assert table != "triplets" or row["coincidences"] == s3[units[0]][units[1]][units[2]], row
        sizes.append(f"{len(rows)} {table}")
    print(", ".join(sizes), f"- worst relative error {worst:.1e}")
    assert worst <= TOLERANCE


if __name__ == "__main__":
    main()
