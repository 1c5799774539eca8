"""Check that DuckDB and pyarrow read what `kappa show --csv` prints: read_tables.py KAPPA DIR."""

import csv
import io
import math
import pathlib
import subprocess
import sys

import duckdb
import pyarrow.parquet as pq


def same(cell, text):
    if cell is None:
        return text == ""
    if isinstance(cell, bool):
        return text == str(cell).lower()
    if isinstance(cell, float):
        return math.isfinite(cell) and float(text) == cell
    return text == str(cell)


def check(kappa, folder):
    shown = subprocess.run([kappa, "show", folder.parent, folder.name, "--csv"], check=True, capture_output=True)
    header, *want = csv.reader(io.StringIO(shown.stdout.decode()))
    assert want, f"{folder.name} is empty"

    arrow = pq.read_table(folder)
    duck = duckdb.connect().execute("SELECT * FROM read_parquet(?)", [f"{folder}/*/*.parquet"])
    assert arrow.column_names == header == [column[0] for column in duck.description], header
    for rows in [tuple(row.values()) for row in arrow.to_pylist()], duck.fetchall():
        for row, texts in zip(rows, want, strict=True):
            assert all(map(same, row, texts)), (folder.name, row, texts)

    for path in folder.glob("*/*.parquet"):
        metadata = pq.read_metadata(path).metadata
        assert metadata[b"kappa.format_version"] == b"1"
        assert metadata[b"kappa.partial"] == b"false"
        assert b"bins_ns" in metadata[b"kappa.settings"]
    print(folder.name, len(want), "rows")


if __name__ == "__main__":
    for table in sorted(pathlib.Path(sys.argv[2]).iterdir()):
        if table.is_dir() and table.name != "models":
            check(sys.argv[1], table)
