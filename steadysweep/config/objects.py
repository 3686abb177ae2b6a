"""A config given as Python objects, written out as YAML so that it is read and saved like any."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Mapping
from numbers import Complex, Integral, Real
from typing import Any

import yaml

from steadysweep.config.factors import Factors, factors_of, require_constant, require_operator
from steadysweep.config.limits import MAX_DIMENSION, MAX_ITEMS, MAX_NESTING, MAX_TABLE_ROWS
from steadysweep.config.text import quoted
from steadysweep.errors import InputError

_Dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)  # the one in C, where PyYAML has it
# Entries; a larger array is quicker to read from a file than from YAML.
_LARGEST_INLINE_ARRAY = 1_000
_SWITCHES = {("each",), ("secular",), ("weak",), ("doppler",)}  # the keys that take true or false


def as_text(value: Any, where: str) -> str:
    """A number or an expression as a config would spell it, with no digit lost."""
    if getattr(value, "shape", None) == ():
        value = value.item()
    if isinstance(value, str | os.PathLike):
        return str(os.fspath(value))
    if isinstance(value, bool) or not isinstance(value, Complex):
        cause = f"{quoted(where)} cannot be of type {type(value).__name__}"
        raise InputError(cause, None, "Give a number, or an expression or range as text.")
    try:
        number = complex(value)
    except OverflowError:
        cause = f"{quoted(where)} is past the limits of a floating-point number"
        raise InputError(cause, None, "Choose other units.") from None
    if isinstance(value, Integral):
        return str(int(value))
    if isinstance(value, Real) or number.imag == 0:
        return repr(number.real)
    return f"{number.real!r}{number.imag:+}*1j"


def as_yaml(config: Mapping[str, Any]) -> tuple[str, dict[str, bytes]]:
    """The text, and the files that stand in for large arrays."""
    writer = _Writer()
    node = writer.node(config, ())
    try:
        return yaml.serialize(node, Dumper=_Dumper, allow_unicode=True, width=100), writer.files
    except UnicodeError:
        raise InputError("the config holds text that is not Unicode", None, "Remove it.") from None


def factors_in(file: str) -> Factors:
    """The dims of the QuTiP operator that a file stands in for, as in array-1.dims-2x3.npy.

    They travel in its name since the sizes of the spaces are known only once the model is built.
    """
    found = re.fullmatch(r"array-\d+\.dims-(\d+(?:x\d+)+)\.npy", file)
    return tuple(map(int, found[1].split("x"))) if found else ()


class _Writer:
    """Turns Python objects into YAML nodes, and gathers the files that large arrays become."""

    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}
        self.items = 0

    def node(self, value: Any, path: tuple[str, ...]) -> yaml.Node:
        """The YAML node for a value. `path` holds the keys that lead to it."""
        self.items += 1
        require_constant(value, quoted(".".join(dict.fromkeys(path))))
        if len(path) > MAX_NESTING or self.items > MAX_ITEMS:
            raise _too_large(path, f"{MAX_ITEMS:,} values or {MAX_NESTING} levels of nesting")
        if path[:1] == ("sweep",) and len(path) == 2 and _is_large(value):
            value = self._column(value, path)
        if isinstance(value, Mapping):
            if path[:1] == ("operators",) and _is_large(value.get("matrix")):
                value = self._matrix(value, path)
            if path[:1] == ("lindblad",) and _is_large(value.get("rates")):
                value = {
                    **value,
                    "rates": self._matrix({"matrix": value["rates"]}, (*path, "rates")),
                }
            pairs = [(self.node(k, path), self.node(v, (*path, str(k)))) for k, v in value.items()]
            return yaml.MappingNode("tag:yaml.org,2002:map", pairs, flow_style=False)
        if hasattr(value, "tolist") and getattr(value, "size", 0) <= MAX_ITEMS:
            value = value.tolist()
        if isinstance(value, list | tuple | range):
            items = [self.node(item, path + path[-1:]) for item in value]
            flow = path[:1] not in (("hamiltonian",), ("lindblad",)) and all(
                isinstance(item, yaml.ScalarNode) for item in items
            )
            return yaml.SequenceNode("tag:yaml.org,2002:seq", items, flow_style=flow)
        if isinstance(value, bool) and path[-1:] in _SWITCHES:
            value = str(value).lower()
        text = "null" if value is None else as_text(value, ".".join(dict.fromkeys(path)))
        # With the tag that YAML would guess, the text is written bare wherever it can be.
        tag = yaml.resolver.Resolver().resolve(yaml.ScalarNode, text, (True, False))
        return yaml.ScalarNode(tag, text)

    def _column(self, values: Any, path: tuple[str, ...]) -> dict[str, str]:
        """Save a long axis as a table, and give the entry that names it."""
        if values.shape[0] > MAX_TABLE_ROWS:
            raise _too_large(path, f"{MAX_TABLE_ROWS:,} listed values")
        name = f"array-{len(self.files) + 1}.csv"
        rows = [as_text(value, ".".join(path)) for value in values]
        self.files[name] = "\n".join(["value", *rows]).encode()
        return {"file": name}

    def _matrix(self, operator: Mapping[str, Any], path: tuple[str, ...]) -> dict[str, Any]:
        """Save an operator's matrix as a file, and give the entry that names it."""
        import numpy as np

        matrix, stream = operator["matrix"], io.BytesIO()
        if max(matrix.shape) > MAX_DIMENSION:
            raise _too_large(path, f"{MAX_DIMENSION:,} rows")
        called = f"the matrix of {quoted(path[-1])}"
        require_operator(matrix, called)
        factors = [str(size) for size in factors_of(matrix, called) if size > 1]
        if hasattr(matrix, "tocsr"):
            from scipy.sparse import save_npz

            save_npz(stream, matrix.tocsr())
        else:
            array = matrix.full() if hasattr(matrix, "full") else np.asarray(matrix)
            if array.dtype.kind not in "biufc":
                return {**operator, "matrix": array.tolist()}
            np.save(stream, array, allow_pickle=False)
        dims = f".dims-{'x'.join(factors)}" if len(factors) > 1 else ""
        name = f"array-{len(self.files) + 1}{dims}.{'npz' if hasattr(matrix, 'tocsr') else 'npy'}"
        self.files[name] = stream.getvalue()
        return {**{key: item for key, item in operator.items() if key != "matrix"}, "file": name}


def _is_large(value: Any) -> bool:
    """Whether an array is better kept as a file. Sparse and QuTiP matrices always are."""
    is_matrix_object = hasattr(value, "tocsr") or hasattr(value, "full")
    return is_matrix_object or getattr(value, "size", 0) > _LARGEST_INLINE_ARRAY


def _too_large(path: tuple[str, ...], limit: str) -> InputError:
    cause = f"{quoted('.'.join(path[:3]))} takes the config past the limit of {limit}"
    return InputError(cause, None, "Give a long axis as a range, and large data as NumPy arrays.")
