"""An atom's model in words."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from steadysweep.arrays import Array
from steadysweep.atoms.structure.laboratory import C_LIGHT, Light
from steadysweep.atoms.structure.sublevels import Sublevels
from steadysweep.config.apparatus import Measure
from steadysweep.config.expr import syntax
from steadysweep.config.expr.printing import grouped, written
from steadysweep.config.sections.measures import DIRECTIONS, POLARIZATIONS

_OPTICAL_FROM = 1e13  # Hz. Light is known by its wavelength, and microwaves by their frequency.


def axis_in_words(axis: Array) -> str:
    """A unit vector in the laboratory's axes, such as z, -x or [0.7071, 0, 0.7071]."""
    if np.count_nonzero(rounded := axis.round(12) + 0.0) == 1:
        return "-" * bool(axis.sum() < 0) + "xyz"[np.argmax(abs(axis))]
    return f"[{', '.join(f'{part:.4g}' for part in rounded)}]"


def levels_in_words(sublevels: Sublevels) -> str:
    """Such as: g = 5S1/2 (8), e = 5P3/2 (16), with the number of sublevels of each."""
    return ", ".join(
        f"{name} = {level.state} ({sublevels.where(None, name).sum()})"
        for name, level in sublevels.atom.levels.items()
    )


def beam_in_words(light: Light) -> str:
    """Such as: g to e at 780.241 nm, weak, along z, polarized x, detuned by Delta MHz."""
    beam, hertz = light.given, float(light.line)
    line = f"{1e9 * C_LIGHT / hertz:.3f} nm" if hertz > _OPTICAL_FROM else f"{hertz / 1e9:.6g} GHz"
    words = [
        f"{' to '.join(beam.couples)} at {line}",
        *([f"{key} {_measure(given)}" for key, given in beam.strength.items()] or ["weak"]),
        f"along {_vector(beam.direction, DIRECTIONS)}",
        f"polarized {_vector(beam.polarization, POLARIZATIONS)}",
    ]
    if beam.detuning:
        words.append(f"detuned by {_measure(beam.detuning)}")
    return ", ".join(words)


def _measure(given: Measure) -> str:
    return f"{grouped(written(given.expression))} {given.unit}"


def _vector(given: syntax.Vector, names: Mapping[str, Iterable[complex]]) -> str:
    entries = [each.value if isinstance(each, syntax.Number) else None for each in given.entries]
    return next((name for name, known in names.items() if [*known] == entries), written(given))
