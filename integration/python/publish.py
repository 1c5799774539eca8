"""publish.py URL CSV: publishes a recording with the client, as two trials with 10 s between."""

import csv
import itertools
import pathlib
import sys

sys.path.insert(0, str(pathlib.Path(__file__).parents[2] / "clients/python"))
from kappa_client import Publisher  # noqa: E402

with open(sys.argv[2]) as file:
    rows = sorted((float(row["time_s"]), row["unit"]) for row in csv.DictReader(file))
with Publisher("example", sys.argv[1], conditions=[""], settings={"models": ["gtas"]}) as publisher:
    publisher.start(0)
    publisher.stop(100)
    publisher.start(110)
    for second, group in itertools.groupby(rows, lambda row: int(row[0])):
        times, units = zip(*reversed(list(group)), strict=True)
        publisher.spikes(units, times)
        publisher.clock(second + 1)
    for bad in ([1e9], [float("nan")]):
        try:
            publisher.spikes(["n1"], bad)
        except ValueError as error:
            print(error)
