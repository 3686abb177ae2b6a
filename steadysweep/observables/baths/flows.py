"""heat(bath) and current(lead): the energy and the particles that go into a bath in unit time.

For a term D rho = K rho A^dagger - A^dagger K rho + h.c., the transitions number 2 Re Tr(A^dagger K
rho). With each element of A weighted by the energy that it gives up, that becomes -Tr(H D rho).
"""

from __future__ import annotations

import numpy as np

from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.nodes import Node
from steadysweep.arrays import Array
from steadysweep.config.expr import syntax
from steadysweep.errors import InputError, did_you_mean
from steadysweep.model.baths.dressing import DRAWS, dagger
from steadysweep.model.baths.environment import Flow
from steadysweep.model.language.observable_scope import ObservableFunction, ObservableScope
from steadysweep.model.language.scope import arguments
from steadysweep.model.model import OpenSystem
from steadysweep.solver.baths.states import States


def flow_operator(model: OpenSystem, states: States, bath: int, heat: bool) -> tuple[Array, Array]:
    """The Q (stack, d, d) whose flow is Re Tr(Q rho), and the sizes (point, d, d) of its sums."""
    assert model.environment is not None
    dressed, given = states.dressed, model.environment.baths[bath].chemical_potential
    potential = 0.0 if given is None else Evaluator(states.points.values)(given).value
    potential = np.repeat(states.points.full(potential), DRAWS, axis=0)[..., None]
    operator, size = np.zeros(dressed.bohr.shape), np.zeros(dressed.bohr[::DRAWS].shape)
    for channel in (each for each in dressed.channels if each.bath == bath):
        carried = -dressed.bohr - channel.particles * potential if heat else channel.particles
        weighted = 2 * dagger(carried * channel.a)
        operator = operator + dressed.kept_by(channel, weighted @ channel.k)
        size += abs(weighted[::DRAWS]) @ abs(channel.k[::DRAWS])
    return operator, size


def current_into(scope: ObservableScope, name: str, at: syntax.Expression) -> Node:
    """The particles that go into the bath of that name."""
    if scope.config.baths[name].chemical_potential is None:
        cause = f"'{name}' is a bath of bosons, and takes no particles"
        raise InputError(cause, at.at, f"Use heat({name}), or give it a `chemical_potential`.")
    return _flow(scope, name, heat=False)


def _heat(scope: ObservableScope, call: syntax.Call) -> Node:
    (given,), names = arguments(call, "bath"), list(scope.config.baths)
    if isinstance(given, syntax.Name) and given.name in names:
        return _flow(scope, given.name, heat=True)
    remedy = did_you_mean(given.name, names, "bath") if isinstance(given, syntax.Name) else ""
    listed = f"The baths are: {', '.join(names)}." if names else "Define one under `baths`."
    raise InputError("the name of a bath is needed here", given.at, remedy or listed)


def _flow(scope: ObservableScope, name: str, heat: bool) -> Node:
    number = list(scope.config.baths).index(name)
    return scope.of_state(Flow(scope.catalogue.variables, (), number, heat))


FUNCTIONS = (ObservableFunction("heat", _heat),)
