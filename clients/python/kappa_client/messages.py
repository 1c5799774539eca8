"""Version 1 of the messages in docs/messages.md."""

import json
from collections.abc import Mapping, Sequence

import pyarrow as pa

MAX_TIME = 4 * 10**18

DEFAULT_SETTINGS: Mapping[str, object] = {
    "bins_ns": [20_000_000],
    "order": 3,
    "triplets": "auto",
    "drift_window": 20,
    "models": ["dg", "gtas", "hawkes", "latent", "maxent"],
    "memory_bytes": 4 << 30,
    "precision_ns": 50_000,
}

_TYPES = {
    "label": pa.string(),
    "quality": pa.string(),
    "time_ns": pa.int64(),
    "unit": pa.uint32(),
    "starts": pa.bool_(),
    "condition": pa.string(),
    "trial_start": pa.bool_(),
}


def encode(kind: str, sequence: int, fields: Mapping[str, object], **columns: Sequence[object]) -> bytes:
    metadata = {
        "kappa.version": "1",
        "kappa.kind": kind,
        "kappa.source": "python",
        "kappa.sequence": str(sequence),
        "kappa.more": "false",
        "kappa.fields": json.dumps(fields),
    }
    schema = pa.schema([pa.field(name, _TYPES[name], nullable=False) for name in columns], metadata=metadata)
    return _write(pa.record_batch(list(columns.values()), schema=schema))


def split(message: bytes, sequence: int, limit: int) -> list[bytes]:
    """Cuts a message by rows into parts of at most `limit` bytes, which are numbered from `sequence`."""
    whole = pa.ipc.open_stream(message).read_next_batch()
    parts: list[bytes] = []
    first, rows = 0, len(whole)
    while first < len(whole) or not parts:
        more = first + rows < len(whole)
        envelope = {b"kappa.sequence": str(sequence + len(parts)), b"kappa.more": json.dumps(more)}
        part = _write(whole.slice(first, rows).replace_schema_metadata(whole.schema.metadata | envelope))
        if len(part) <= limit:
            parts.append(part)
            first += rows
        elif rows > 1:
            rows //= 2
        else:
            raise ValueError(f"a message needs {len(part)} bytes and the server allows {limit}; raise its max_payload")
    return parts


def _write(batch: pa.RecordBatch) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, batch.schema) as writer:
        writer.write_batch(batch)
    return bytes(sink.getvalue())
