"""Spells what a library knows of a unit. The command finds the quality and the place among that, as in a file."""

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kappa._times import comes_from


def to_label(value: Any) -> str:
    """Spells a label as the command does, for which 3.0 is the unit 3."""
    if isinstance(value, bytes):
        return value.decode("utf-8", errors="backslashreplace")
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def scalar_properties(properties: Mapping[Any, Any]) -> dict[str, Any]:
    """Leaves out waveforms, other arrays, and missing values. A length is in micrometres."""
    kept: dict[str, Any] = {}
    for name, value in properties.items():
        if comes_from(value, "quantities") and value.ndim == 0:
            is_length = str(value.simplified.dimensionality) == "m"
            kept[str(name)] = float(value.rescale("um")) if is_length else str(value)
        elif isinstance(value, str | bytes) and len(value) > 0:
            kept[str(name)] = to_label(value)
        elif isinstance(value, numbers.Real | np.bool_) and math.isfinite(value):
            kept[str(name)] = value
    return kept


def to_columns(rows: Sequence[Mapping[Any, Any]]) -> dict[str, list[str]]:
    """Makes a table of text from the properties of each unit, with "" where one has none."""
    scalars = [scalar_properties(row) for row in rows]
    names = dict.fromkeys(name for row in scalars for name in row)
    return {name: [to_label(row.get(name, "")) for row in scalars] for name in names}
