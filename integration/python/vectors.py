"""vectors.py DIR: writes the messages that the Go side must read, or checks the client against those in DIR."""

import json
import pathlib
import sys

import pyarrow as pa

sys.path.insert(0, str(pathlib.Path(__file__).parents[2] / "clients/python"))
from kappa_client import publisher  # noqa: E402

sent = []


class Recorder:
    def __init__(self, *_):
        self.send, self.check_room, self.close = sent.append, lambda: None, lambda _: None


def content(message):
    table = pa.ipc.open_stream(message).read_all()
    metadata = dict(table.schema.metadata)
    return json.loads(metadata.pop(b"kappa.fields")), metadata, table.schema.types, table.to_pydict()


publisher.Link = Recorder
with publisher.Publisher("mäuse", conditions=["left"]) as session:
    session.start(0.5, "left")
    session.spikes(["b", 7, "b"], [1.25, 0.000000001, 2.5])
    session.clock(3)
for number, message in enumerate(sent):
    path = pathlib.Path(sys.argv[1]) / f"{number}.arrows"
    if not path.exists():
        path.write_bytes(message)
    assert content(path.read_bytes()) == content(message), path
print(len(sent), "messages agree")
