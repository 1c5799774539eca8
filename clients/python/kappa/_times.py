"""Converts times to integer nanoseconds, by the rules of the command's own readers."""

from fractions import Fraction
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from kappa._errors import InputError, warn

Times = npt.NDArray[np.int64]

NS_PER_UNIT = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
MAX_NS = 4 * 10**18  # 126 years, the command's limit
BLOCK = 1 << 13  # times that are converted at once, so that the steps between stay in the cache
SAMPLE_RATES = (1e-3, 1e9)  # in hertz, as the command accepts them
PLAIN_TYPES = {float, int, str, np.float64, np.float32, np.int64, np.int32, np.uint64}
# The classes of other libraries than quantities that carry a unit.
QUANTITIES = [("pint", "PlainQuantity"), ("astropy", "Quantity"), ("brian2", "Quantity")]


def comes_from(value: object, library: str, *classes: str) -> bool:
    """Recognises a library's objects without importing it."""
    return any(
        ancestor.__module__.partition(".")[0] == library and (not classes or ancestor.__name__ in classes)
        for ancestor in type(value).__mro__
    )


def has_unit(times: Any) -> bool:
    """Recognises quantities, and lists of them. NumPy and pandas would drop their unit."""
    return comes_from(times, "quantities") or _is_other_quantity(times) or _holds_quantities(times)


def _is_other_quantity(times: Any) -> bool:
    return any(comes_from(times, library, name) for library, name in QUANTITIES)


def _holds_quantities(times: Any) -> bool:
    of_objects = isinstance(times, np.ndarray | pd.Series) and times.dtype == object and times.ndim > 0
    if not isinstance(times, list | tuple) and not of_objects:
        return False
    # Plain numbers are passed over by their type, since a list may hold millions.
    return not set(map(type, times)) <= PLAIN_TYPES and any(has_unit(time) for time in times)


def _in_seconds(times: Any, what: str) -> Any:
    try:
        if comes_from(times, "brian2"):  # which keeps every quantity in its base unit
            if str(times.dimensions) != "s":
                raise ValueError
            return np.asarray(times)
        return times.m_as("s") if comes_from(times, "pint") else times.to_value("s")
    except (TypeError, ValueError):
        raise InputError(f"{what}: its unit is not one of time") from None


def to_ns(times: Any, what: str, time_unit: str | None = None, sample_rate: float | None = None) -> Times:
    """Converts times that carry their unit, or else are in `time_unit`, samples or seconds. Errors name `what`."""
    if comes_from(times, "pynapple"):
        return _scale(_numbers(times.t, what), NS_PER_UNIT["s"], what)
    if comes_from(times, "quantities"):
        return _quantity_to_ns(times, what)
    if _is_other_quantity(times):
        return _scale(_numbers(_in_seconds(times, what), what), NS_PER_UNIT["s"], what)
    if _holds_quantities(times):
        items = [to_ns(time, what, time_unit, sample_rate) for time in times]
        if len({item.shape for item in items}) > 1:
            raise InputError(f"{what}: the times do not form an array")
        return np.array(items, dtype=np.int64)

    values = _numbers(times, what)
    if values.dtype.kind == "m":
        if np.isnat(values).any():
            raise InputError(f"{what}: a time is missing; remove such entries")
        return values.astype("timedelta64[ns]").astype(np.int64)
    if time_unit == "samples" or (time_unit is None and sample_rate is not None):
        return samples_to_ns(values, sample_rate, what)
    if time_unit not in (None, *NS_PER_UNIT):
        raise InputError(f"unknown time unit {time_unit!r}; use s, ms, us, ns or samples")
    return _scale(values, NS_PER_UNIT[time_unit or "s"], what)


def samples_to_ns(samples: npt.NDArray[Any], rate: Any, what: str) -> Times:
    """Divides exactly, rounding down. The rate counts as the decimal number that it prints as."""
    if comes_from(rate, "quantities"):
        rate = rate.rescale("Hz")
    if rate is None or not SAMPLE_RATES[0] <= float(rate) <= SAMPLE_RATES[1]:
        raise InputError(f"{what}: sample numbers need a sample rate in hertz, such as sample_rate=30000")
    period = NS_PER_UNIT["s"] / Fraction(repr(float(rate)))
    _check_range(samples, float(period), what)
    if samples.dtype.kind == "f" and (samples != np.floor(samples)).any():
        raise InputError(f"{what}: a time is not a whole sample number; give the real unit with time_unit=")

    samples = samples.astype(np.int64)
    whole, remainder = divmod(period.numerator, period.denominator)
    # The product of samples and remainder may overflow. Floats estimate the quotient, and what the estimate
    # leaves over is small, so wrapping arithmetic gives it exactly.
    estimate = (samples * (remainder / period.denominator)).astype(np.int64)
    left_over = samples * remainder - estimate * period.denominator
    return np.asarray(samples * whole + estimate + left_over // period.denominator)


def _quantity_to_ns(times: Any, what: str) -> Times:
    try:
        unit_ns = float(times.units.rescale("ns"))
    except ValueError:
        raise InputError(f"{what}: {times.dimensionality} is not a unit of time") from None
    # Rescaling leaves rounding errors, as in 999999.9999999999 ns for a millisecond.
    is_whole = abs(unit_ns - round(unit_ns)) < 1e-12 * unit_ns
    values = _numbers(times.magnitude, what)
    if is_whole:
        return _scale(values, round(unit_ns), what)
    if (values == np.floor(values)).all():  # sample numbers, in a unit such as 1/30000 s
        return samples_to_ns(values, float(f"{1e9 / unit_ns:.14g}"), what)
    return _scale(values.astype(np.float64) * unit_ns, 1, what)


def _numbers(times: Any, what: str) -> npt.NDArray[Any]:
    if np.ma.is_masked(times):
        raise InputError(f"{what}: some times are masked; remove them, as with times.compressed()")
    try:
        values = np.asarray(times)
        if values.dtype.kind == "O":
            values = pd.Series(values.ravel()).infer_objects().to_numpy().reshape(values.shape)
    except ValueError:
        raise InputError(f"{what}: the times do not form an array") from None
    if values.size == 0:
        return values.astype(np.float64)
    if values.dtype.kind not in "iufm":
        raise InputError(f"{what}: the times have the type {values.dtype}; give numbers or time differences")
    if values.dtype.kind == "f" and values.dtype.itemsize < 8:
        warn(
            "The times are stored with only 7 significant digits, "
            "so spikes near a bin edge may fall on either side of it."
        )
    return values


def _check_range(values: npt.NDArray[Any], unit_ns: float, what: str) -> None:
    extremes = np.array([values.min(initial=0), values.max(initial=0)], dtype=np.float64)
    if not np.isfinite(extremes).all():
        raise InputError(f"{what}: a time is not finite; remove such entries")
    if np.abs(extremes).max() > MAX_NS / unit_ns:
        raise InputError(f"{what}: a time lies beyond the limit of 126 years; check its unit")


def _scale(values: npt.NDArray[Any], unit_ns: int, what: str) -> Times:
    _check_range(values, unit_ns, what)
    if values.dtype.kind != "f":
        return values.astype(np.int64) * unit_ns
    flat = values.ravel()
    scaled = np.empty(flat.size, np.int64)
    for start in range(0, flat.size, BLOCK):
        block = flat[start : start + BLOCK].astype(np.float64, copy=False)
        # Scaling only the fraction keeps every digit of a late time. Halves round away from zero.
        whole = np.trunc(block)
        fraction = (block - whole) * unit_ns
        nearest = (fraction + np.copysign(0.5, fraction)).astype(np.int64)
        scaled[start : start + BLOCK] = whole.astype(np.int64) * unit_ns + nearest
    return scaled.reshape(values.shape)
