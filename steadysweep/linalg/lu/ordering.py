"""Orders of elimination that keep the fill low.

Each takes a symmetric graph, whose nodes stand for groups of unknowns, and gives the step at which
each node is eliminated. Minimum degree suits thin graphs and those with hubs. Nested dissection
takes a third of its work on the lattices of coupled modes (George and Liu, Computer Solution of
Large Sparse Positive Definite Systems, 1981).
"""

from __future__ import annotations

import numpy as np

from steadysweep.arrays import Array, Sparse

_SMALLEST_CUT = 110  # unknowns; a smaller part is quicker as one dense front
_CORNERS = 3  # of each part, from which distances are taken; more find no better cuts


def minimum_degree(graph: Sparse) -> Array:
    """One node a step, each time the one with the fewest neighbours left."""
    from scipy import sparse
    from scipy.sparse.linalg import spilu

    # SciPy offers SuperLU's ordering only with a factorization. One that drops everything is free.
    dominant = graph.T + 1e9 * sparse.eye_array(graph.shape[0], format="csc")
    return spilu(
        dominant,
        drop_tol=1.0,
        fill_factor=1,
        permc_spec="MMD_AT_PLUS_A",
        relax=1,
        panel_size=1,
        options={"SymmetricMode": True},
    ).perm_c.astype(np.intp)


def nested_dissection(graph: Sparse, widths: Array) -> Array:
    """The graph is cut in two, again and again. Each cut is one step, after all that it parts.

    `widths` counts the unknowns of each node. Every node must be its own neighbour.
    """
    from scipy.sparse.csgraph import connected_components

    steps, nodes, taken = np.empty(len(widths), np.intp), np.arange(len(widths)), 0
    while len(nodes):
        count, part = connected_components(graph, connection="strong")
        leaving = np.bincount(part, widths[nodes])[part] < _SMALLEST_CUT
        if not leaving.all():
            leaving |= _cuts(graph, widths[nodes], part)
        steps[nodes[leaving]] = taken + part[leaving]
        nodes, graph, taken = nodes[~leaving], graph[~leaving][:, ~leaving], taken + count
    return taken - 1 - steps


def _cuts(graph: Sparse, widths: Array, part: Array) -> Array:
    """Which nodes lie on the best cut through their part. A part that has none is taken whole.

    A cut is the rim of a region in which some height is at most a level. The best has the fewest
    unknowns for the product of those on its two sides.
    """
    heights = _heights(graph, part)
    highest = np.maximum.reduceat(heights[:, graph.indices], graph.indptr[:-1], axis=1)
    parts, kinds, levels = part.max() + 1, len(heights), heights.max() + 1

    def at_most(values: Array) -> Array:
        """The unknowns whose value is at most each level, as (part, kind of height, level)."""
        bins = (part * kinds + np.arange(kinds)[:, None]) * levels + values
        counts = np.bincount(bins.ravel(), np.tile(widths, kinds), parts * kinds * levels)
        return counts.reshape(parts, kinds, levels).cumsum(axis=2)

    region, inside = at_most(heights), at_most(highest)
    sides = inside * (region[..., -1:] - region)
    score = np.divide(region - inside, sides, np.full(sides.shape, np.inf), where=sides > 0)
    score = score.reshape(parts, -1)
    kind, level = np.divmod(score.argmin(axis=1)[part], levels)
    chosen = kind, np.arange(len(part))
    on_rim = (heights[chosen] <= level) & (level < highest[chosen])
    return on_rim | np.isinf(score.min(axis=1))[part]


def _heights(graph: Sparse, part: Array) -> Array:
    """Distances from far corners of each part, and their differences: (kind, node), from zero."""
    from scipy.sparse.csgraph import dijkstra

    last_of_part = np.cumsum(np.bincount(part)) - 1

    def from_farthest(remoteness: Array) -> Array:
        corners = np.lexsort((remoteness, part))[last_of_part]
        return dijkstra(graph, indices=corners, min_only=True).astype(np.int32)

    distances = [from_farthest(from_farthest(part))]
    while len(distances) < _CORNERS:
        distances.append(from_farthest(np.min(distances, axis=0)))
    differences = [one - other for k, one in enumerate(distances) for other in distances[:k]]
    heights = np.array(distances + differences)
    return heights - heights.min(axis=1, keepdims=True)
