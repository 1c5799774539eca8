"""run_docs.py PAGE: runs every SQL and Python example of a page, in a folder that has the results `out`."""

import pathlib
import re
import sys

import duckdb

page = pathlib.Path(sys.argv[1]).read_text()
connection = duckdb.connect()
connection.execute(pathlib.Path("out/views.sql").read_text())
queries = re.findall(r"```sql\n(.*?)```", page, re.DOTALL)
for query in queries:
    assert connection.execute(query).fetchall(), f"no rows from {query}"
programs = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
for program in programs:
    exec(program, {})
print(len(queries), "queries,", len(programs), "programs")
print(sorted(name for (name,) in connection.execute("SELECT session FROM sessions").fetchall()))
