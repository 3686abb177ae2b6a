"""A Result as an HDF5 file that xarray opens with named axes. See docs/result-file.md."""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from steadysweep.arrays import Array
from steadysweep.config.records import Source
from steadysweep.output.files import replacing
from steadysweep.output.fit import fit_arrays
from steadysweep.output.layout import (
    EIGENBASIS_AXES,
    FORMAT,
    FORMAT_VERSION,
    MOST_DIMENSIONS,
    model_checksum,
    most_axes,
    stored_names,
    too_many_axes,
)
from steadysweep.output.signals import uninterrupted
from steadysweep.results import Diagnostics, Result, Status
from steadysweep.study.fitting.record import Fitted
from steadysweep.version import __version__

_CHUNK_BYTES = 2**20  # of the pieces that HDF5 stores an array in, each with its own checksum
# How netCDF marks an axis that has a name and no values, and so takes no room.
_BARE_AXIS = "This is a netCDF dimension but not a netCDF variable."
_GZIP_LEVEL = 4  # h5py's default, for the arrays that shrink


def write_result(result: Result, path: Path) -> None:
    """Replace `path` with the whole result, or leave it as it was."""
    result = _within_dimensions(result)
    with uninterrupted(), replacing(path) as stream:
        # In the format of HDF5 1.10, the file's own structure carries checksums.
        settings = {"libver": ("v110", "v110"), "track_order": True, "rdcc_nbytes": 0}
        with h5py.File(stream, "w", **settings) as file:
            _write_root(file, result)
        del file  # its destructor, too, must run undisturbed


def _within_dimensions(result: Result) -> Result:
    """The result with no array of more dimensions than HDF5 allows. Only the eigenbasis may go."""
    count, states = len(result.axes), result.states is not None
    periodic = result.harmonics is not None
    if count > most_axes(states, periodic):
        raise too_many_axes(count, states, periodic, None)
    if result.eigenbasis is None or result.eigenbasis.modes.ndim <= MOST_DIMENSIONS:
        return result
    reason = f"its modes would pass the limit of {MOST_DIMENSIONS} dimensions in a result file"
    warnings.warn(f"no eigenbasis was saved: {reason}.", stacklevel=4)
    return replace(result, eigenbasis=None)


def _write_root(file: h5py.File, result: Result) -> None:
    axis_names, names = stored_names(result)
    _annotate(
        file,
        format=FORMAT,
        format_version=FORMAT_VERSION,
        version=__version__,
        command=result.command,
        name=result.name,
        description=result.description,
        axes=json.dumps(axis_names),
        observables=json.dumps(names),
        units=json.dumps(dict(result.units)),
    )
    for key, axes in (("quadratures", result.quadratures), ("counters", result.counters)):
        if axes:
            _annotate(file, **{key: json.dumps(dict(axes))})
    if result.labels:
        _annotate(file, labels=json.dumps(dict(result.labels)))
    scales = {}
    for name, values in result.axes.items():
        scales[name] = _scale(file, axis_names[name], values)
        _describe(scales[name], name, result.units)
        _annotate(scales[name], scale="log" if name in result.log_axes else "linear")
    grid = list(scales.values())
    for name, values in result.observables.items():
        _describe(_array(file, names[name], values, grid), name, result.units)
    _write_model(_group(file, "model"), result.source)
    _write_diagnostics(_group(file, "diagnostics"), result.diagnostics, names, grid)
    _write_states(file, result, scales)
    if isinstance(result, Fitted):
        _write_fit(_group(file, "fit"), result, scales)


def _write_fit(group: h5py.Group, fit: Fitted, shared: Mapping[str, h5py.Dataset]) -> None:
    _annotate(
        group,
        reduced_chi_square=fit.reduced_chi_square,
        degrees_of_freedom=fit.degrees_of_freedom,
        log_axes=json.dumps(fit.log_axes),
    )
    labels, arrays = fit_arrays(fit)
    scales = dict(shared)
    for name, values in labels.items():
        text = h5py.string_dtype() if isinstance(values, list) else None
        scales[name] = group.create_dataset(name, data=values, dtype=text)
        scales[name].make_scale(name)
    for name, (axes, values) in arrays.items():
        _array(group, name, values, [scales[axis] for axis in axes])


def _write_model(group: h5py.Group, source: Source) -> None:
    text, overrides = _storable(source.text), json.dumps(asdict(source.overrides))
    _annotate(group, label=source.label, overrides=overrides, crc32=model_checksum(text, overrides))
    group.create_dataset("config", data=text, dtype=h5py.string_dtype())
    files = _group(group, "files")
    _annotate(files, paths=json.dumps(list(source.files)))
    for index, content in enumerate(source.files.values()):
        scale = files.create_dataset(f"{index}.byte", shape=(len(content),), dtype="u1")
        scale.make_scale(_BARE_AXIS)
        _array(files, str(index), np.frombuffer(content, np.uint8), [scale], gzip=True)


def _write_diagnostics(
    group: h5py.Group, found: Diagnostics, names: Mapping[str, str], grid: list[h5py.Dataset]
) -> None:
    _annotate(
        group,
        engine=found.engine,
        tolerance=found.tolerance,
        direct_points=found.direct_points,
        failed_points=found.failed_points,
        warnings=json.dumps(found.warnings),
        failure=found.failure,
    )
    status = _array(group, "status", np.asarray(found.status, np.int8), grid, gzip=True)
    _annotate(status, meanings=", ".join(f"{s.value} {s.name.lower()}" for s in Status))
    errors = _group(group, "errors")
    for name, values in found.errors.items():
        _array(errors, names[name], values, grid)
    _annotate(_group(group, "timings"), **found.timings)
    _annotate(_group(group, "details"), **found.details)


def _write_states(file: h5py.File, result: Result, scales: Mapping[str, h5py.Dataset]) -> None:
    """The eigenbasis and the states, with the scales that they share."""
    state = [] if result.harmonics is None else [_scale(file, "harmonic", result.harmonics)]
    basis = result.eigenbasis
    example = basis.rho0 if basis else result.states
    if example is None:
        return
    state += [_scale(file, name, np.arange(example.shape[-1])) for name in ("row", "col")]
    if basis:
        group = _group(file, "eigenbasis")
        _annotate(group, parameter=basis.parameter)
        others = [scale for name, scale in scales.items() if name != basis.parameter]
        mode = _scale(file, "mode", np.arange(basis.eigenvalues.shape[-1]))
        inner = {"mode": [mode], "state": state}
        for name, parts in EIGENBASIS_AXES.items():
            own = [scale for part in parts for scale in inner[part]]
            values = np.asarray(getattr(basis, name), complex if parts else float)
            _array(group, name, values, others + own)
    if result.states is not None:
        _array(_group(file, "states"), "rho", result.states, [*scales.values(), *state])


def _group(parent: h5py.Group, name: str) -> h5py.Group:
    return parent.create_group(name, track_order=True)


def _scale(group: h5py.Group, name: str, values: Array) -> h5py.Dataset:
    """A dataset that labels an axis of other arrays: in HDF5's words, a dimension scale."""
    scale = _dataset(group, name, np.asarray(values))
    scale.make_scale(name)
    return scale


def _array(
    group: h5py.Group, name: str, values: Array, scales: Sequence[h5py.Dataset], gzip: bool = False
) -> h5py.Dataset:
    """A dataset with a scale attached to each of its axes."""
    if np.shape(values) != (expected := tuple(len(scale) for scale in scales)):
        raise ValueError(f"'{name}' has shape {np.shape(values)}, and its axes {expected}")
    dataset = _dataset(group, name, np.asarray(values), gzip)
    for axis, scale in zip(dataset.dims, scales, strict=True):
        axis.attach_scale(scale)
    return dataset


def _dataset(group: h5py.Group, name: str, values: Array, gzip: bool = False) -> h5py.Dataset:
    """Numbers under a checksum, so that a damaged file gives an error and not other numbers."""
    if values.ndim == 0 or values.size == 0:
        in_header = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        in_header.set_layout(h5py.h5d.COMPACT)
        kind, shape = h5py.h5t.py_create(values.dtype), h5py.h5s.create_simple(values.shape)
        group[name] = h5py.Dataset(h5py.h5d.create(group.id, None, kind, shape, in_header))
        group[name][...] = values
        return group[name]
    return group.create_dataset(
        name,
        data=values,
        chunks=_chunk_shape(values),
        fletcher32=True,
        # Fletcher's sum passes a chunk that damage has zeroed, sum and all. Gzip's wrapping does
        # not, and at level 0 it only copies.
        compression="gzip",
        compression_opts=_GZIP_LEVEL if gzip else 0,
    )


def _chunk_shape(values: Array) -> tuple[int, ...]:
    """Equal runs of memory: h5py's own choice cuts every axis, which is slower and pads more."""
    shape: list[int] = []
    room = _CHUNK_BYTES // values.itemsize
    for size in reversed(values.shape):
        pieces = -(-size // room)
        shape.insert(0, -(-size // pieces))
        room = max(1, room // size)
    return tuple(shape)


def _describe(dataset: h5py.Dataset, name: str, units: Mapping[str, str]) -> None:
    _annotate(dataset, long_name=name)
    if name in units:
        _annotate(dataset, units=units[name])


def _annotate(node: h5py.HLObject, /, **attributes: Any) -> None:
    for key, value in attributes.items():
        node.attrs[key] = _storable(value) if isinstance(value, str) else value


def _storable(text: str) -> str:
    """HDF5 text is UTF-8 that ends at the first zero byte."""
    return re.sub("[\x00\ud800-\udfff]", "\ufffd", text)
