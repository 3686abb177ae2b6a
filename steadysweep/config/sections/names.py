"""Parameters, axes, operators and observables share their names: none may mean two things."""

from __future__ import annotations

from collections.abc import Mapping

from steadysweep.config.expr import syntax
from steadysweep.config.records import Config
from steadysweep.config.text import quoted
from steadysweep.config.yaml.nodes import Node, Scalar
from steadysweep.errors import InputError

Section = dict[str, tuple[Scalar, Node]]

_KINDS = {
    "parameters": "a parameter",
    "sweep": "an axis",
    "operators": "an operator",
    "observables": "an observable",
}
_TAKE_OPERATORS = ("expect", "spectrum")  # functions in which a name can only be the operator


def refuse_clashes(named: Mapping[str, Section], periodic: bool) -> None:
    """Only two kinds of entry may repeat a name: a parameter's axis, and `n: n` for an operator."""
    taken = {"t": "the time, since the config has 'floquet'"} if periodic else {}
    for section, kind in _KINDS.items():
        for name, (key, value) in named[section].items():
            sweeps = section == "sweep" and name in named["parameters"]
            reports = section == "observables" and name in named["operators"]
            repeats = reports and isinstance(value, Scalar) and value.value == name
            if name in taken and not (sweeps or repeats):
                cause = f"{quoted(name)} cannot name {kind}: it is {taken[name]}"
                remedy = f"Choose another name, or report that operator with '{name}: {name}'."
                raise InputError(cause, key.at, remedy if reports else "Choose another name.")
            taken[name] = f"{kind} already, on line {key.start[0] + 1}"


def refuse_double_readings(config: Config) -> None:
    """Where n is an operator and an observable too, n^2 could be <n^2> or <n>^2."""
    if config.operators.keys() & config.observables.keys():
        for expression in config.observables.values():
            _operators_in(expression, config)


def _operators_in(node: syntax.Expression, config: Config) -> list[syntax.Expression]:
    """The operators that make a node one, or none where it is a number."""
    match node:
        case syntax.Name() if node.name in config.operators:
            return [node]
        case syntax.KetBra():
            return [node]
        case syntax.Call() if node.function in _TAKE_OPERATORS:
            return []
        case syntax.Call(arguments=[syntax.Name(name) | syntax.Indexed(name)]) if (
            name in config.spaces and name not in config.operators
        ):
            return [node]
    parts = [found for child in syntax.children(node) if (found := _operators_in(child, config))]
    operators = [operator for part in parts for operator in part]
    if isinstance(node, syntax.Power) or (isinstance(node, syntax.Factors) and len(parts) > 1):
        for operator in operators:
            if isinstance(operator, syntax.Name) and operator.name in config.observables:
                raise InputError(
                    f"{quoted(operator.name)} is an operator and an observable, so this can be "
                    "the mean of a product or a product of means",
                    node.at,
                    f"Put expect(...) around the whole product, or around {operator.name} alone.",
                )
    return [] if isinstance(node, syntax.Call) and node.function != "dag" else operators
