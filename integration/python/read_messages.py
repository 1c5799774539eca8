"""Print the kind and columns of each message in a folder, as pyarrow reads them."""

import json
import pathlib
import sys

import pyarrow as pa

if __name__ == "__main__":
    for path in sorted(pathlib.Path(sys.argv[1]).iterdir()):
        table = pa.ipc.open_stream(path.read_bytes()).read_all()
        table.validate(full=True)
        metadata = table.schema.metadata
        assert metadata[b"kappa.version"] == b"1"
        assert isinstance(json.loads(metadata[b"kappa.fields"]), dict)
        print(metadata[b"kappa.kind"].decode(), *(f"{field.name}:{field.type}" for field in table.schema))
