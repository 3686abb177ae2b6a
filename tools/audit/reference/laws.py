"""Each law as a config writes it, with its mean of 1 / (v - pole) in mpmath."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import mpmath as mp
import numpy as np

ROWS = np.array([-1, -0.75, -0.125, 0.25, 0.5, 1])
DENSITY = np.array([0.0, 2, 1, 5, 4, 0.5])
_VOIGT_HWHM = 0.25
_GAMMA_SHAPE = 2.5


def _gaussian(p: mp.mpc) -> mp.mpc:
    return 1j * mp.sqrt(mp.pi / 2) * mp.exp(-(p**2) / 2) * mp.erfc(-1j * p / mp.sqrt(2))


def _uniform(p: mp.mpc) -> mp.mpc:
    return -mp.atanh(1 / p)


def _exponential(p: mp.mpc) -> mp.mpc:
    return mp.exp(-p) * mp.e1(-p)


def _gamma(p: mp.mpc) -> mp.mpc:
    return mp.hyperu(1, 2 - _GAMMA_SHAPE, -p)


def _table(p: mp.mpc) -> mp.mpc:
    total = 0
    with mp.extradps(max(0, int(2 * mp.log10(abs(p))))):
        for a, b, low, high in np.c_[ROWS[:-1], ROWS[1:], DENSITY[:-1], DENSITY[1:]].tolist():
            total += (
                high - low + (low + (p - a) * (high - low) / (b - a)) * mp.log((b - p) / (a - p))
            )
    return total / float(np.trapezoid(DENSITY, ROWS))


@dataclass(frozen=True)
class Law:
    standard: Callable[[mp.mpc], mp.mpc]  # at centre 0 and width 1, for a pole above the axis
    fields: dict[str, str | float]  # in terms of the parameters `middle` and `width`
    lowest: float = -np.inf

    def resolvent(self, middle: float, width: float, pole: mp.mpc) -> mp.mpc:
        if width == 0:
            return 1 / (middle - pole)
        p = (pole - middle) / width
        if abs(p) > 1e80:
            return 1 / (middle - pole)
        return (self.standard(p) if p.imag >= 0 else mp.conj(self.standard(mp.conj(p)))) / width


_PLACED = {"loc": "middle", "scale": "width"}
LAWS = {
    "gaussian": Law(_gaussian, {"center": "middle", "sigma": "width"}),
    "lorentzian": Law(lambda p: -1 / (p + 1j), {"center": "middle", "hwhm": "width"}),
    "voigt": Law(
        lambda p: _gaussian(p + 1j * _VOIGT_HWHM),
        {"center": "middle", "sigma": "width", "hwhm": f"{_VOIGT_HWHM} * width"},
    ),
    "uniform": Law(_uniform, {"from": "middle - width", "to": "middle + width"}, -1),
    "exponential": Law(_exponential, {"scale": "width"}, 0),
    "table": Law(_table, {}, -1),
    "samples": Law(lambda p: mp.fsum(1 / (x - p) for x in ROWS.tolist()) / len(ROWS), {}, -1),
    "laplace": Law(lambda p: (_exponential(p) - _exponential(-p)) / 2, _PLACED),
    "t": Law(lambda p: -(p + 2j * mp.sqrt(3)) / (p + 1j * mp.sqrt(3)) ** 2, {"df": 3, **_PLACED}),
    "semicircular": Law(lambda p: -2 / (p + mp.sqrt(p - 1) * mp.sqrt(p + 1)), _PLACED, -1),
    "gamma": Law(_gamma, {"a": _GAMMA_SHAPE, **_PLACED}, 0),
}
MEASURED = ("table", "samples")


def entry(kind: str, middle: float, width: float) -> tuple[dict[str, str | float], dict[str, str]]:
    """The law under `distribution`, and the text of the file that a measured one names."""
    if kind not in MEASURED:
        return {"type": kind, **LAWS[kind].fields}, {}
    columns = {"v": middle + width * ROWS} | ({"density": DENSITY} if kind == "table" else {})
    rows = [",".join(f"{x:.17g}" for x in row) for row in zip(*columns.values(), strict=True)]
    text = "\n".join([",".join(columns), *rows, ""])
    return {"type": kind, "file": f"{kind}.csv"}, {f"{kind}.csv": text}
