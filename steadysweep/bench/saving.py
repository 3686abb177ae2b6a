"""Comparisons as an HDF5 file, with the machine that they were timed on."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

import h5py
import numpy as np

from steadysweep.bench.report import Comparison
from steadysweep.bench.tables import full_table
from steadysweep.output.files import replacing
from steadysweep.output.layout import FORMAT, FORMAT_VERSION
from steadysweep.output.signals import uninterrupted
from steadysweep.output.text import inert
from steadysweep.version import __version__


def write_comparisons(
    comparisons: Sequence[Comparison], machine: Mapping[str, str | int], path: Path
) -> None:
    """Replace `path` with the whole file, or leave it as it was."""
    with uninterrupted(), replacing(path) as stream:
        with h5py.File(stream, "w", track_order=True) as file:
            _write(file, comparisons, machine)
        del file


def _write(
    file: h5py.File, comparisons: Sequence[Comparison], machine: Mapping[str, str | int]
) -> None:
    file.attrs.update(
        format=FORMAT, format_version=FORMAT_VERSION, version=__version__, command="bench"
    )
    table = full_table(comparisons)
    rows = file.create_dataset("row", data=np.arange(len(table)))
    rows.make_scale("row")
    for name, values in table.columns.items():
        text = values.dtype.kind == "U"
        data = (
            np.array([inert(v) for v in values.tolist()], h5py.string_dtype()) if text else values
        )
        file.create_dataset(name, data=data).dims[0].attach_scale(rows)
    file.create_group("machine", track_order=True).attrs.update(machine)
    models = file.create_group("comparisons", track_order=True)
    for index, each in enumerate(comparisons):
        models.create_group(str(index)).attrs.update(
            title=inert(each.title),
            config=inert(each.source.text, keep="\n\r\t"),
            overrides=json.dumps(asdict(each.source.overrides)),
            notes=json.dumps(list(each.notes)),
            warnings=json.dumps(list(each.warnings)),
        )
