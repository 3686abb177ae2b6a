"""The constants as JSON, which a result keeps so that it runs again alike, and without ARC."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from steadysweep.species.records import Isotope, Term


def as_json(isotopes: Mapping[str, Isotope]) -> bytes:
    return json.dumps({name: asdict(each) for name, each in isotopes.items()}, indent=1).encode()


def from_json(data: bytes) -> dict[str, Isotope]:
    """The inverse of `as_json`. Raises ValueError for anything else."""
    try:
        return {name: _isotope(**fields) for name, fields in json.loads(data).items()}
    except (TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise ValueError(str(error)) from None


def _isotope(mass: Any, spin: Any, gI: Any, terms: Any, dipoles: Any, source: Any) -> Isotope:
    return Isotope(
        *(_finite(mass), _finite(spin), _finite(gI)),
        {name: _term(**fields) for name, fields in terms.items()},
        {pair: _finite(value) for pair, value in dipoles.items()},
        str(source),
    )


def _term(
    frequency: Any, gJ: Any, A: Any, B: Any, decay: Any, blackbody: Any, fine_splitting: Any
) -> Term:
    known = None if A is None else _finite(A)
    rates = tuple(map(_finite, blackbody))
    return Term(
        _finite(frequency),
        _finite(gJ),
        known,
        _finite(B),
        _finite(decay),
        rates,
        _finite(fine_splitting),
    )


def _finite(value: Any) -> float:
    if not math.isfinite(value):
        raise ValueError(f"{value} is no constant of an atom")
    return float(value)
