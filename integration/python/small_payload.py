"""small_payload.py URL: publishes too many spikes for one message, and then an opening that cannot be split."""

import pathlib
import sys

sys.path.insert(0, str(pathlib.Path(__file__).parents[2] / "clients/python"))
from kappa_client import Publisher  # noqa: E402

with Publisher("s", sys.argv[1], settings={"models": []}) as publisher:
    publisher.spikes([s % 10 for s in range(30_000)], [s / 1000 for s in range(30_000)])
    publisher.clock(30)

try:
    with Publisher("wordy", sys.argv[1], conditions=["c" * 100_000]) as publisher:
        publisher.spikes(["a"], [1])
except ConnectionError as error:
    print(error)
