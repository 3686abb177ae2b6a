"""The distributions that a response is averaged over. Each means what it does in a config."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from steadysweep import distributions
from steadysweep.algebra import build
from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.nodes import Spread
from steadysweep.api import inputs
from steadysweep.config.expr.syntax import Number
from steadysweep.config.records import Distribution
from steadysweep.errors import InputError, Position
from steadysweep.model.from_matrices import VARIABLE
from steadysweep.model.language.spreads import infinite_in, spreads_from

_NOWHERE = Position("<law>")


@dataclass(frozen=True)
class _Formula:
    """A distribution with the fields of its type in a config."""

    _kind: ClassVar[str]

    def __post_init__(self) -> None:
        for field in fields(self):
            value = inputs.real(getattr(self, field.name), field.name)
            if value < 0 and field.name in ("sigma", "hwhm", "scale"):
                raise InputError(
                    f"the width '{field.name}' is negative", None, "Make it 0 or more."
                )
            object.__setattr__(self, field.name, value)

    def _record(self) -> Distribution:
        return _with_fields(self._kind, vars(self))


@dataclass(frozen=True)
class Gaussian(_Formula):
    """The normal law with standard deviation `sigma`."""

    _kind = "gaussian"
    sigma: float
    center: float = 0.0


@dataclass(frozen=True)
class Lorentzian(_Formula):
    """The density hwhm / (pi ((v - center)^2 + hwhm^2))."""

    _kind = "lorentzian"
    hwhm: float
    center: float = 0.0


@dataclass(frozen=True)
class Voigt(_Formula):
    """A Gaussian convolved with a Lorentzian."""

    _kind = "voigt"
    sigma: float
    hwhm: float
    center: float = 0.0


@dataclass(frozen=True)
class Exponential(_Formula):
    """The density exp(-v / scale) / scale, for v from zero up."""

    _kind = "exponential"
    scale: float


@dataclass(frozen=True)
class Uniform(_Formula):
    """Every value from `low` to `high` alike."""

    low: float
    high: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.low > self.high:
            raise InputError("'low' is above 'high'", remedy="Swap them.")

    def _record(self) -> Distribution:
        return _with_fields("uniform", {"from": self.low, "to": self.high})


class Table:
    """A measured density of any normalization: linear between its values, and zero outside."""

    def __init__(self, values: ArrayLike, density: ArrayLike) -> None:
        self.values, self.density = inputs.reals(values, "values"), inputs.reals(density, "density")
        try:
            distributions.Tabulated(self.values, self.density)
        except ValueError as error:
            raise InputError(str(error)) from None

    def _record(self) -> Distribution:
        return Distribution("table", {}, (tuple(self.values), tuple(self.density)), _NOWHERE)


class Samples:
    """Each of the values with the same probability."""

    def __init__(self, values: ArrayLike) -> None:
        self.values = inputs.reals(values, "samples")
        if self.values.ndim != 1 or not self.values.size:
            raise InputError(f"samples must be a list of numbers, not of shape {self.values.shape}")

    def _record(self) -> Distribution:
        return Distribution("samples", {}, (tuple(self.values),), _NOWHERE)


def is_law(given: Any) -> bool:
    """Whether it is meant as a law, and not as numbers."""
    return isinstance(given, _Formula | Table | Samples) or hasattr(given, "cdf")


def spread_of(law: Any) -> Spread:
    """The random variable v with that law, which may be a frozen one of scipy.stats."""
    record = law._record() if isinstance(law, _Formula | Table | Samples) else _from_scipy(law)
    try:
        numbers = {
            k: build.const(v.value)
            for k, v in record.fields.items()
            if isinstance(v, Number) and k not in infinite_in(record)
        }
        (spread,), _ = spreads_from(VARIABLE, record, numbers, lambda: build.ZERO)
        spread.law(*(float(Evaluator({})(shape).value) for shape in spread.shapes))
    except InputError as error:  # now, and without a place: there is no file to point into
        raise InputError(error.cause, remedy=error.remedy) from None
    return Spread(VARIABLE, *spread.arguments[1:])


def _with_fields(kind: str, values: dict[str, float]) -> Distribution:
    return Distribution(kind, {k: Number(v, _NOWHERE) for k, v in values.items()}, (), _NOWHERE)


def _from_scipy(law: Any) -> Distribution:
    """The config's record for a frozen distribution of scipy.stats."""
    from scipy import stats

    generator = getattr(law, "dist", None)
    name = getattr(generator, "name", "")
    shapes = distributions.scipy_shape_names(name)
    if shapes is None or type(generator) is not type(getattr(stats, name)):
        raise InputError(
            f"cannot average over an object of type {type(law).__name__}",
            remedy="Give Gaussian, Lorentzian, Voigt, Uniform, Exponential, Table, Samples, or one "
            "of scipy.stats' own continuous laws with its arguments, such as stats.gamma(3).",
        )
    given = dict(zip((*shapes, "loc", "scale"), law.args, strict=False)) | law.kwds
    values = {
        key: float(v)
        if key in shapes and isinstance(v, Real) and math.isinf(v)
        else inputs.real(v, key)
        for key, v in ({"loc": 0, "scale": 1} | given).items()
    }
    loc, scale = values["loc"], values["scale"]
    if scale <= 0:
        raise InputError(f"the scale of {name} must be positive")
    if name == "uniform":  # in a config that name is ours, with other fields
        return Uniform(loc, loc + scale)._record()
    if name in ("norm", "cauchy"):
        return (Gaussian if name == "norm" else Lorentzian)(scale, loc)._record()
    return _with_fields(name, values)
