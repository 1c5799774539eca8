"""Write the same spikes with several real tools: write_inputs.py EXAMPLE.csv DIR.

The times are rounded to 0.1 ms, so that a tenth of them lie on an edge of 1 ms bins.
"""

import csv
import decimal
import pathlib
import sys

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq


def main():
    with open(sys.argv[1]) as file:
        rows = list(csv.DictReader(file))
    folder = pathlib.Path(sys.argv[2])
    units = np.array([int(row["unit"][1:]) for row in rows])
    ticks = np.array([round(float(row["time_s"]) * 1e4) for row in rows])
    exact = [decimal.Decimal(int(tick)).scaleb(-4) for tick in ticks]

    plain = folder / "plain.csv"
    plain.write_text("unit,time\n" + "".join(f"{u},{t}\n" for u, t in zip(units, exact, strict=True)))
    np.savetxt(folder / "savetxt.txt", np.column_stack([units, ticks / 1e4]))

    phy = folder / "phy"
    phy.mkdir()
    np.save(phy / "spike_times.npy", np.asfortranarray((3 * ticks).astype(np.uint64)[:, None]))
    with open(phy / "spike_clusters.npy", "wb") as file:
        np.lib.format.write_array(file, units.astype(np.int32), version=(2, 0))
    (phy / "params.py").write_text("sample_rate = 30000.")

    labels = pa.array(units.astype(str))
    for name, table, options in [
        ("double", pa.table({"unit": units, "time": ticks / 1e4}).sort_by("unit"), {"row_group_size": 5000}),
        ("dictionary", pa.table({"unit": labels.dictionary_encode(), "time_us": 100 * ticks}), {"compression": "zstd"}),
        ("decimal", pa.table({"cluster": units.astype(np.uint8), "t": pa.array(exact, pa.decimal128(20, 4))}), {}),
        ("timestamp", pa.table({"unit": labels, "time": pa.array(100 * ticks, pa.timestamp("us"))}), {}),
        ("pages-v2", pa.table({"unit": labels, "time": ticks / 1e4}), {"data_page_version": "2.0"}),
    ]:
        pq.write_table(table, folder / f"{name}.parquet", **options)
    duckdb.read_csv(str(plain)).write_parquet(str(folder / "duckdb.parquet"))


if __name__ == "__main__":
    main()
