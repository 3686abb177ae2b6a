"""A Result from its HDF5 file, which may be damaged, foreign or newer than this program."""

from __future__ import annotations

import io
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from steadysweep.arrays import Array
from steadysweep.config.records import Overrides, Source
from steadysweep.errors import InputError
from steadysweep.output.heaps import HeapCheckingFile
from steadysweep.output.layout import EIGENBASIS_AXES, FORMAT, FORMAT_VERSION, model_checksum
from steadysweep.output.signals import uninterrupted
from steadysweep.results import Diagnostics, Eigenbasis, Result
from steadysweep.study.fitting.record import Fitted
from steadysweep.version import __version__

_GZIP_RATIO = 1100  # gzip cannot shrink anything by more than this
_SIGNATURE = b"\x89HDF"  # how every HDF5 file starts


def is_hdf5(path: Path) -> bool:
    """Whether to read a path as a result. A pipe is never one, and is left unread."""
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as stream:
                named = path.suffix in (".h5", ".hdf5")
                return named or stream.read(len(_SIGNATURE)) == _SIGNATURE
    return False


def read_command(path: Path) -> str:
    """The command that made a result, without reading its arrays."""
    with _opened(path) as (file, _):
        return _text(file, "command")


def read_result(path: Path, *, eigenbasis: bool = True, states: bool = True) -> Result:
    """The saved result. Its two large parts can be left unread."""
    with _opened(path) as (file, stream):
        if _text(file, "command") == "bench":
            cause = f"{path} holds timings, and is not the result of a sweep"
            raise InputError(cause, remedy="Open it with xarray or h5py.")
        axis_names, names = _texts(_json(file, "axes")), _texts(_json(file, "observables"))
        axes = {name: _array(file, stored, (None,)) for name, stored in axis_names.items()}
        grid = tuple(len(values) for values in axes.values())
        if 0 in grid or not names:
            raise ValueError("it holds no values")
        harmonics = _array(file, "harmonic", (None,)) if _has(file, "harmonic") else None
        rho = basis = None
        if states and _has(file, "states"):
            rho = _array(_group(file, "states"), "rho", grid + _state_shape(file), "c")
        if eigenbasis and _has(file, "eigenbasis"):
            basis = _read_eigenbasis(file, axes)
        result = Result(
            name=_text(file, "name"),
            command=_text(file, "command"),
            axes=axes,
            observables={name: _array(file, at, grid, "iufc") for name, at in names.items()},
            diagnostics=_read_diagnostics(_group(file, "diagnostics"), names, grid),
            source=_read_model(_group(file, "model"), stream),
            description=_text(file, "description"),
            units=_texts(_json(file, "units")),
            log_axes=tuple(n for n, at in axis_names.items() if _text(file[at], "scale") == "log"),
            harmonics=harmonics,
            eigenbasis=basis,
            states=rho,
            labels=_texts(_json(file, "labels")) if "labels" in file.attrs else {},
            quadratures=_axes_by_observable(file, "quadratures"),
            counters=_axes_by_observable(file, "counters"),
        )
        is_fit = result.command == "fit"
        return _read_fit(_group(file, "fit"), result, stream) if is_fit else result


def _read_fit(group: h5py.Group, result: Result, stream: HeapCheckingFile) -> Fitted:
    def rows(name: str, by: str, *shape: int | None) -> dict[str, Any]:
        if not _has(group, by) and by in ("axis", "quantity"):
            return {}
        labels = list(_strings(group, by, stream))
        if not all(labels):
            raise ValueError(f"the text of '{by}' is lost")
        values = _array(group, name, (len(labels), *shape))
        return dict(zip(labels, values if shape else values.tolist(), strict=True))

    points, values = result.diagnostics.status.size, rows("value", "parameter")
    return Fitted(
        **vars(replace(result, log_axes=tuple(map(str, _json(group, "log_axes"))))),
        values=values,
        stderr=rows("stderr", "parameter"),
        correlation=_array(group, "correlation", (len(values), len(values))),
        reduced_chi_square=float(group.attrs["reduced_chi_square"]),
        degrees_of_freedom=int(group.attrs["degrees_of_freedom"]),
        coordinates=rows("coordinates", "axis", points),
        measured=rows("measured", "column", points),
        sigma={n: v for n, v in rows("sigma", "column", points).items() if np.isfinite(v).all()},
        curve=rows("curve", "quantity", None),
    )


@contextmanager
def _opened(path: Path) -> Iterator[tuple[h5py.File, HeapCheckingFile]]:
    """A result file and the stream under it. Damage met in the block raises InputError."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file", remedy="Give the .h5 file of a result.")
        stream = HeapCheckingFile(io.FileIO(path))
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {error.strerror}", remedy="Give the .h5 file of a result."
        ) from error
    with stream, uninterrupted():
        if stream.read(len(_SIGNATURE)) != _SIGNATURE:
            raise _foreign(path, "it is not an HDF5 file")
        try:
            # Through a stream HDF5 takes no lock, which many cluster file systems lack.
            with h5py.File(stream, "r") as file:
                _check_format(file, path)
                yield file, stream
        except (OSError, LookupError, ValueError, TypeError, RuntimeError, OverflowError) as error:
            raise InputError(
                f"{path} is damaged or incomplete: {error}",
                remedy="Copy the file again, or run its config again.",
            ) from error


def _check_format(file: h5py.File, path: Path) -> None:
    if "format" not in file.attrs or str(file.attrs["format"]) != FORMAT:
        raise _foreign(path, "another program wrote it")
    version = int(file.attrs["format_version"])
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} is in format {version}, which is newer than steadysweep {__version__} reads",
            remedy="Upgrade steadysweep.",
        )


def _foreign(path: Path, reason: str) -> InputError:
    return InputError(
        f"{path} is not a steadysweep result: {reason}",
        remedy="Give a file that 'steadysweep solve' or 'steadysweep average' wrote.",
    )


def _read_model(group: h5py.Group, stream: HeapCheckingFile) -> Source:
    """The config that was run, with its files and overrides, checked against its checksum."""
    files, typed = _group(group, "files"), _json(group, "overrides")
    if not isinstance(text := _strings(group, "config", stream), str):
        raise ValueError("its config is not one text")
    if model_checksum(text, _text(group, "overrides")) != group.attrs["crc32"]:
        raise ValueError("its config has changed since it was saved")
    return Source(
        label=_text(group, "label"),
        text=text,
        files={
            str(path): _array(files, str(index), (None,), "u").tobytes()
            for index, path in enumerate(_json(files, "paths"))
        },
        overrides=Overrides(
            set=_texts(typed["set"]),
            sweep=_texts(typed["sweep"]),
            distribution=_texts(typed["distribution"]),
            tolerance=None if typed["tolerance"] is None else float(typed["tolerance"]),
        ),
    )


def _read_diagnostics(
    group: h5py.Group, names: Mapping[str, str], grid: tuple[int, ...]
) -> Diagnostics:
    errors = _group(group, "errors")
    details = _group(group, "details").attrs
    return Diagnostics(
        errors={name: _array(errors, at, grid) for name, at in names.items() if _has(errors, at)},
        status=_array(group, "status", grid, "i"),
        engine=_text(group, "engine"),
        tolerance=float(group.attrs["tolerance"]),
        timings={key: float(value) for key, value in _group(group, "timings").attrs.items()},
        details={key: np.asarray(value).item() for key, value in details.items()},
        warnings=tuple(map(str, _json(group, "warnings"))),
        failure=_text(group, "failure"),
    )


def _read_eigenbasis(file: h5py.File, axes: Mapping[str, Array]) -> Eigenbasis:
    group = _group(file, "eigenbasis")
    parameter = _text(group, "parameter")
    others = tuple(len(values) for name, values in axes.items() if name != parameter)
    inner = {"mode": _dataset(file, "mode").shape, "state": _state_shape(file)}
    arrays = {
        name: _array(group, name, sum((inner[p] for p in parts), others), "c" if parts else "f")
        for name, parts in EIGENBASIS_AXES.items()
    }
    return Eigenbasis(parameter, **arrays)


def _state_shape(file: h5py.File) -> tuple[int, ...]:
    """The shape of one state: ([harmonic,] row, col)."""
    names = ["harmonic", "row", "col"] if _has(file, "harmonic") else ["row", "col"]
    return tuple(len(_dataset(file, name)) for name in names)


def _has(group: h5py.Group, name: str) -> bool:
    return "/" not in name and group.id.links.exists(name.encode())


def _member(group: h5py.Group, name: str, kind: type) -> Any:
    """A member of the group itself: a link could lead into any other file on the machine."""
    if not _has(group, name):
        raise ValueError(f"'{name}' is missing")
    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        raise ValueError(f"'{name}' is a link, and links are not followed")
    if not isinstance(member := group[name], kind):
        raise ValueError(f"'{name}' is not a {kind.__name__.lower()}")
    return member


def _group(parent: h5py.Group, name: str) -> h5py.Group:
    return _member(parent, name, h5py.Group)


def _dataset(group: h5py.Group, name: str) -> h5py.Dataset:
    dataset = _member(group, name, h5py.Dataset)
    if dataset.is_virtual or dataset.external:
        raise ValueError(f"'{name}' keeps its values in another file, which is not followed")
    return dataset


def _array(
    group: h5py.Group, name: str, shape: tuple[int | None, ...], kinds: str = "iuf"
) -> Array:
    """Numbers of one of NumPy's `kinds`, in a known shape; None stands for any length."""
    dataset = _dataset(group, name)
    fits = dataset.ndim == len(shape) and all(
        wanted in (None, size) for wanted, size in zip(shape, dataset.shape, strict=True)
    )
    if not fits or dataset.dtype.kind not in kinds:
        raise ValueError(f"'{name}' has the wrong shape or type")
    # HDF5 would fill with zeros whatever was never written, to any size.
    if dataset.nbytes > dataset.id.get_storage_size() * (_GZIP_RATIO if dataset.compression else 1):
        raise ValueError(f"values of '{name}' are missing")
    return np.asarray(dataset[()])


def _strings(group: h5py.Group, name: str, stream: HeapCheckingFile) -> Any:
    """A dataset's text, or its array of texts. No checksum covers the way to them."""
    dataset = _dataset(group, name)
    if dataset.dtype.kind == "O" and (start := dataset.id.get_offset()) is not None:
        lengths, room = stream.text_lengths(start, dataset.size), stream.seek(0, io.SEEK_END)
        if max(lengths, default=0) > room:
            raise ValueError(f"the text of '{name}' is lost")
    return dataset.asstr()[()]


def _text(node: h5py.HLObject, key: str) -> str:
    if not isinstance(value := node.attrs[key], str):
        raise ValueError(f"the attribute '{key}' is not text")
    value.encode()  # h5py lets bytes that are not UTF-8 through, and we never write any
    return value


def _json(node: h5py.HLObject, key: str) -> Any:
    return json.loads(_text(node, key))


def _axes_by_observable(file: h5py.File, key: str) -> dict[str, tuple[str, ...]]:
    listed = _json(file, key) if key in file.attrs else {}
    return {str(name): tuple(map(str, axes)) for name, axes in dict(listed).items()}


def _texts(mapping: Any) -> dict[str, str]:
    return {str(key): str(value) for key, value in dict(mapping).items()}
