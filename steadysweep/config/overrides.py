"""Changes made after the text was read: --set, --sweep, --tolerance, --dist and its fields."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from numbers import Real

from steadysweep.config.expr.grammar import parse, parse_expression
from steadysweep.config.expr.syntax import Expression, Name, SumOver, walk
from steadysweep.config.records import Config, Distribution, Jump, Matrix, MatrixFile, Overrides
from steadysweep.config.sections import fields
from steadysweep.config.sections.axes import typed_axis
from steadysweep.config.sections.laws import FIELD_FLAGS, FILE_LAW_KEYS, LAW_FIELDS, law_kind
from steadysweep.config.text import MOST_LISTED, plain_signs, quoted, suggest
from steadysweep.config.yaml.nodes import Scalar
from steadysweep.errors import InputError, Position

_LAW_FLAGS = ("dist", "over", *FIELD_FLAGS)


def checked_tolerance(value: object, at: Position | None) -> float:
    """The value as a float. Raises InputError unless it lies between 0 and 1."""
    if not (isinstance(value, Real) and value < 1 and not value <= 0):
        cause = "the tolerance must be a number between 0 and 1"
        raise InputError(cause, at, "Give a relative error, such as 1e-8.")
    return float(value)


def apply_overrides(config: Config, overrides: Overrides) -> Config:
    """The config with the overrides applied. A parameter that is set loses its axis."""
    parameters, sweep = dict(config.parameters), dict(config.sweep)
    for written, text in overrides.set.items():
        name, typed, start = _assignment(config, written, text, "--set")
        parameters[name] = parse(typed, start)
        sweep.pop(name, None)
    for written, text in overrides.sweep.items():
        name, typed, start = _assignment(config, written, text, "--sweep")
        sweep[name] = typed_axis(typed, start)
    config = replace(config, parameters=parameters, sweep=sweep)
    if overrides.distribution:
        config = replace(config, distribution=_distributions(config, overrides.distribution))
    if overrides.tolerance is not None:
        config = replace(config, tolerance=checked_tolerance(overrides.tolerance, None))
    return config


def plain_name(written: str) -> str:
    """A typed name as a config would hold it, without typographic signs or outer blanks."""
    return plain_signs(Scalar.typed(written, "").value).strip()


def _assignment(config: Config, written: str, text: str, flag: str) -> tuple[str, Scalar, int]:
    """The name, the line NAME=TEXT for messages, and where TEXT starts in it."""
    name = plain_name(written)
    typed = Scalar.typed(f"{name}={text}", flag)
    if not is_parameter(config, name):
        raise _no_parameter(config, name, typed.span(0, len(name)))
    return name, typed, len(name) + 1


def _no_parameter(config: Config, name: str, at: Position) -> InputError:
    known = list({**config.parameters, **config.sweep})
    names = ", ".join(known[:MOST_LISTED])
    listing = f"Its parameters are: {names}." if known else "It has none."
    remedy = suggest(name, known, "parameter") or listing
    return InputError(f"the config has no parameter {quoted(name)}", at, remedy)


def is_parameter(config: Config, name: str) -> bool:
    """Whether a name has a value or an axis, or is used and left for a flag or a law to fill."""
    if name in config.parameters or name in config.sweep:
        return True
    taken = {*config.spaces, *config.operators, *config.observables, *config.baths}
    taken.update(label for space in config.spaces.values() for label in space.labels)
    taken.update(jump.name or "" for jump in config.lindblad)
    jumps = (jump for jump in config.lindblad if isinstance(jump, Jump))
    taken.update(loop.variable for jump in jumps for loop in jump.loops)
    if config.apparatus:
        taken.update([*config.apparatus.atom.levels, *config.apparatus.beams])
    taken.update(["t"] if config.floquet else [])
    nodes = [node for tree in model_expressions(config) if tree for node in walk(tree)]
    taken.update(node.loop.variable for node in nodes if isinstance(node, SumOver))
    return name not in taken and any(isinstance(n, Name) and n.name == name for n in nodes)


def model_expressions(config: Config) -> Iterator[Expression | None]:
    yield from (*config.parameters.values(), *config.hamiltonian, *config.observables.values())
    for operator in config.operators.values():
        if isinstance(operator, Matrix):
            yield from (entry for row in operator.rows for entry in row)
        elif not isinstance(operator, MatrixFile):
            yield operator
    for jump in config.lindblad:
        if isinstance(jump, Jump):
            yield from (jump.operator, jump.rate, jump.partner)
        else:
            yield from jump.operators
            if isinstance(jump.rates, Matrix):
                yield from (entry for row in jump.rates.rows for entry in row)
    for bath in config.baths.values():
        yield from (bath.operator, bath.density, bath.temperature, bath.chemical_potential)
    for law in config.distribution.values():
        yield from law.fields.values()
    if config.apparatus:
        yield from config.apparatus.expressions()


def _distributions(config: Config, flags: Mapping[str, str]) -> dict[str, Distribution]:
    """The config's distributions, with the one that the flags concern changed or added."""
    typed = {flag: Scalar.typed(text.strip(), f"--{flag}") for flag, text in flags.items()}
    for flag in flags.keys() - set(_LAW_FLAGS):
        cause = f"{quoted(flag)} is not a field of a distribution that can be overridden"
        raise InputError(cause, None, f"Those are: {', '.join(_LAW_FLAGS)}.")
    name = _averaged(config, typed.get("over"))
    laws = dict(config.distribution)
    if name not in laws and len(laws) == 1:  # --over moves the only law to another parameter
        laws = {name: laws.popitem()[1]}
    law = laws.get(name) or Distribution(_implied(flags), {}, (), next(iter(typed.values())).at)
    if "dist" in typed:
        kind = law_kind(fields.name(typed["dist"], "a type of distribution"))
        if kind != law.kind:
            kept = {key: value for key, value in law.fields.items() if takes(kind, key)}
            law = Distribution(kind, kept, (), typed["dist"].at)
    values = dict(law.fields)
    for flag in [flag for flag in FIELD_FLAGS if flag in flags]:
        if not takes(law.kind, flag):
            cause = f"--{flag} does not apply to the {law.kind} distribution of '{name}'"
            kinds = " or ".join(kind for kind in LAW_FIELDS if takes(kind, flag))
            raise InputError(cause, typed[flag].at, f"Leave it out, or give --dist {kinds}.")
        values[flag] = parse_expression(flags[flag], f"--{flag}")
    return {**laws, name: replace(law, fields=values)}


def takes(kind: str, field: str) -> bool:
    """Whether a type of law is known to have a field. All those of scipy.stats share two."""
    return kind not in FILE_LAW_KEYS and field in LAW_FIELDS.get(kind, ("loc", "scale"))


def _implied(flags: Mapping[str, str]) -> str:
    """The type of distribution that the given widths imply, where none is named."""
    if "hwhm" in flags:
        return "voigt" if "sigma" in flags else "lorentzian"
    return "gaussian"


def _averaged(config: Config, over: Scalar | None) -> str:
    """The parameter that the flags concern: that of --over, or else the one that it must be."""
    if over is not None:
        name = plain_name(over.value)
        if not is_parameter(config, name):
            raise _no_parameter(config, name, over.at)
        return name
    if len(config.distribution) == 1:
        return next(iter(config.distribution))
    if config.perturbation:
        return config.perturbation[0]
    if len(config.sweep) == 1 and not config.distribution:
        return next(iter(config.sweep))
    likely = next(iter(config.distribution or config.sweep or config.parameters), "NAME")
    remedy = f"Add --over with its name, as in --over {likely}"
    raise InputError("cannot tell which parameter to average over", None, remedy)
