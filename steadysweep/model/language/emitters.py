"""Reads the operators of single emitters in a Dicke space, which jumps with `each: true` take."""

from __future__ import annotations

from steadysweep.config import records
from steadysweep.config.expr import syntax
from steadysweep.errors import InputError
from steadysweep.model.hilbert.emitters import on_each_emitter
from steadysweep.model.hilbert.operators import Operator
from steadysweep.model.language.operator_scope import OperatorScope
from steadysweep.model.language.scope import located
from steadysweep.spaces.base import Site
from steadysweep.spaces.dicke import Dicke
from steadysweep.spaces.spin import PAULI


def emitter_in(scope: OperatorScope, given: syntax.Expression) -> Site | None:
    """The Dicke space whose Pauli matrices the expression holds, if any, through its names too."""
    config, pending, seen = scope.config, [given], set()
    dicke = {name for name, space in config.spaces.items() if space.kind == Dicke.key}
    while dicke and pending:
        for node in syntax.walk(pending.pop()):
            match node:
                case syntax.Call(arguments=[syntax.Name(name) | syntax.Indexed(name) as space]):
                    if node.function in PAULI and name in dicke:
                        return scope.site(space)
                case syntax.Name(name) if name in config.operators and name not in seen:
                    seen.add(name)
                    named = config.operators[name]
                    if not isinstance(named, records.Matrix | records.MatrixFile):
                        pending.append(named)
    return None


def scope_for(scope: OperatorScope, name: str) -> OperatorScope:
    """The scope in which a named operator has a meaning."""
    dicke = emitter_in(scope, syntax.Name(name, scope.config.operators[name].at))
    return scope if dicke is None else scope.for_one_emitter(dicke)


def jumps_of_each(scope: OperatorScope, given: syntax.Expression) -> list[Operator]:
    """The jumps on the whole space that apply this one to each emitter separately."""
    if (dicke := emitter_in(scope, given)) is None:
        raise InputError(
            "`each` needs an operator of one emitter in a Dicke space",
            given.at,
            "For s: {dicke: N}, use sigmam(s), sigmap(s) or sigmaz(s). A collective jump takes no "
            "`each`, and the copies of a space take `for: i in range(n)`.",
        )
    try:
        return on_each_emitter(scope.hilbert, dicke, scope.for_one_emitter(dicke).operator(given))
    except InputError as error:
        raise located(error, given.at) from None
