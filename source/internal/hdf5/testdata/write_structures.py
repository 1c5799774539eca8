"""Write HDF5 files of every supported structure with h5py: write_structures.py DIR.

Each numeric dataset counts 0, 1, 2, … modulo 100 in row-major order. The members
of /refused are named after what their error must mention.
"""

import pathlib
import sys

import h5py
import numpy as np


def counting(shape, dtype="f8"):
    return (np.arange(np.prod(shape)) % 100).astype(dtype).reshape(shape)


def with_properties(group, name, shape, configure):
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    configure(properties)
    space = h5py.h5s.create_simple(shape)
    h5py.h5d.create(group.id, name.encode(), h5py.h5t.NATIVE_DOUBLE, space, properties)
    group[name][...] = counting(shape)


def fill(file):
    numbers = file.create_group("numbers")
    for dtype in ["i1", "u1", "<i2", ">u2", "<u4", ">i4", "<i8", ">u8", "<f4", ">f4", ">f8"]:
        numbers[f"type {dtype}"] = counting((300,), dtype)
    file["committed"] = np.dtype("i2")
    numbers.create_dataset("committed", data=counting((50,)), dtype=file["committed"])
    filters = {
        "plain": {},
        "gzip": {"compression": "gzip", "shuffle": True, "fletcher32": True},
        "lzf": {"compression": "lzf"},
    }
    for name, options in filters.items():
        for index, shape, chunks, limits in [
            ("single", (500,), (500,), None),
            ("fixed", (1003,), (10,), None),
            ("fixed pages", (5001,), (2,), None),
            ("fixed room", (30, 17), (4, 5), (50, 40)),
            ("extensible", (9001,), (3,), (None,)),
            ("extensible last", (7, 11, 40), (2, 3, 3), (9, 20, None)),
            ("tree", (150, 131), (2, 1), (None, None)),
        ]:
            numbers.create_dataset(f"{name} {index}", data=counting(shape), chunks=chunks, maxshape=limits, **options)
    numbers.create_dataset("extensible pages", data=counting((140_000,), "u1"), chunks=(1,), maxshape=(None,))
    numbers.create_dataset("shrunk", data=counting((500,)), chunks=(7,), maxshape=(None,)).resize((100,))
    with_properties(numbers, "compact", (20,), lambda p: p.set_layout(h5py.h5d.COMPACT))
    with_properties(
        numbers, "implicit", (21, 9), lambda p: (p.set_chunk((4, 4)), p.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY))
    )
    numbers["soft"] = h5py.SoftLink("/numbers/compact")

    crowd = file.create_group("crowd")
    for member in range(6000):
        crowd[f"{member} {'x' * 100}"] = numbers["compact"]
    for attribute in range(40):
        crowd.attrs[f"a{attribute}"] = f"né {attribute}"
    crowd.attrs["huge"] = np.zeros(1000)

    text = file.create_group("text")
    text["variable"] = ["a", "", "né"]
    text["fixed"] = np.array([b"a", b"", "né".encode()])
    text["enum"] = np.array([2, 0, 7], h5py.enum_dtype({"a": 2, " ": 0, "né": 7}, "i2"))

    refused = file.create_group("refused")
    refused.create_dataset("scale-offset", data=counting((50,), "i4"), scaleoffset=0)
    refused.create_dataset("never written", (10**11,), "f8", chunks=(100,))
    refused["another file"] = h5py.ExternalLink("other.h5", "/")
    refused["loop"] = h5py.SoftLink("/refused/loop")
    refused["no plain numbers"] = np.zeros(3, [("a", "i4"), ("b", "f8")])


def main():
    for name, options in {
        "classic": {"libver": "earliest"},
        "v108": {"libver": ("v108", "v108"), "userblock_size": 1024},
        "v110": {"libver": ("v110", "v110")},
        "latest": {"libver": "latest"},
        "ordered": {},
    }.items():
        h5py.get_config().track_order = name == "ordered"
        with h5py.File(pathlib.Path(sys.argv[1]) / f"{name}.h5", "w", **options) as file:
            fill(file)


if __name__ == "__main__":
    main()
