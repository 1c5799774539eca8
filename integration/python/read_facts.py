"""Print each session's treatment and one more fact, through DuckDB: read_facts.py VIEWS FACT."""

import pathlib
import sys

import duckdb

database = duckdb.connect()
database.execute(pathlib.Path(sys.argv[1]).read_text())
facts = database.sql("FROM session_facts ORDER BY session").df()
for row in zip(facts["session"], facts["treatment"], facts[sys.argv[2]], strict=True):
    print(*row)
