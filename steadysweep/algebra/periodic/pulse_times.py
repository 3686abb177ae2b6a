"""The times in a period at which a passing pulse leaves a mark on an expression.

A parameter that moves a short pulse changes `at(x, time)` only while the pulse passes that time,
and a mean only while it passes another short feature. A quadrature in the parameter must know.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from steadysweep.algebra import build
from steadysweep.algebra.evaluate import Evaluator
from steadysweep.algebra.nodes import PHASE, Fixed, Node, Peak, PeriodMean, find
from steadysweep.algebra.periodic import features

_BROAD = 0.1  # radians: a feature this long shows in any rule's samples
_DECIMALS = 13  # stretches that are equal but for rounding must compare as equal


def telling_phases(roots: Sequence[Node], variable: str) -> list[Node]:
    """The phases that the roots read, and those of their short features that nothing moves."""
    held = (node for node in find(roots, Fixed) if node.variable == PHASE and variable in node.free)
    found = [node.value for node in held if not isinstance(node.value, Peak)]
    bodies = (node.body for node in find(roots, PeriodMean) if variable in node.free)
    watches = dict.fromkeys(watch for body in bodies for watch in features.watches_in(body))
    still = [w for w in watches if w[1].free == {PHASE} and not w[1].reads_state]
    if still:
        with np.errstate(all="ignore"):
            own = features.search(still, Evaluator({}).at_phases)
        cuts = own.cuts.ravel()
        lengths = np.diff(cuts).round(_DECIMALS)
        shortest = (lengths < np.roll(lengths, 1)) & (lengths <= np.roll(lengths, -1))
        edges = [low.ravel() for low, _ in own.zeros.values()]
        found += map(build.const, np.concatenate([cuts[1:][shortest & (lengths < _BROAD)], *edges]))
    return list(dict.fromkeys(found))
