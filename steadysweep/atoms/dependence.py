"""Where a parameter enters an atom's model, found without building its superoperators."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from steadysweep.algebra.nodes import Node
from steadysweep.atoms.light.undriven import summed_lines
from steadysweep.atoms.recipe import AtomRecipe


def coefficients(recipe: AtomRecipe) -> Iterator[Node]:
    """Those of the atom's terms in the equations. There are none where a closed form gives all."""
    vapour, lab, config = recipe.vapour, recipe.lab, recipe.config
    if recipe.weak and not recipe.blocks and config.initial is None:
        return
    fields = {name: light.polarization for name, light in lab.strong.items()}
    yield from vapour.hamiltonian(fields).hermitian_parts()[0]
    yield from (coefficient for jump in vapour.jumps() for coefficient, _ in jump.pieces())
    yield from (each.rate for each in vapour.returns() if each.shares.any())
    for name in recipe.blocks:
        yield from (vapour.beat(isotope, name) for isotope in lab.abundances)
        yield from (coefficient for mode in recipe.modes[name] for coefficient in mode.terms)


def other_entry(recipe: AtomRecipe, name: str) -> str | None:
    """In words, what a parameter does outside the equations; None if nothing."""
    vapour, lab = recipe.vapour, recipe.lab

    def enters(nodes: Iterable[Node | None]) -> bool:
        return any(node is not None and name in node.free for node in nodes)

    summed = ((b, lab.lights[b].polarization) for b in recipe.weak if b not in recipe.blocks)
    if enters(summed_lines(vapour, i, b, e, e) for b, e in summed for i in lab.abundances):
        return "in closed form, through a sum of Voigt profiles"
    if enters(spread.scale for spread in recipe.spreads()):
        return "through the spread of the velocities"
    if enters(lab.abundances.values()):
        return "through the weights of the isotopes"
    if recipe.modes and enters([lab.length, lab.density]):
        return "through the cell's density or length"
    if enters(node for beam in recipe.modes for node in lab.lights[beam].polarization.terms):
        return "through the polarization that enters the cell"
    return None
