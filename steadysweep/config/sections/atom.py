"""The section `atom`: the species, its levels, and the constants that they need."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction

from steadysweep.config.apparatus import Atom, Level
from steadysweep.config.expr.syntax import Expression, Number
from steadysweep.config.sections import fields
from steadysweep.config.sections.files import Files
from steadysweep.config.sections.measures import measure
from steadysweep.config.text import plain_signs, quoted
from steadysweep.config.yaml.nodes import Entries, Items, Node, Scalar
from steadysweep.errors import InputError
from steadysweep.species import from_arc, saved
from steadysweep.species.records import Isotope, State
from steadysweep.species.table import ELEMENTS, ISOTOPES, element_of

ATOM_KEYS = ("species", "levels", "magnetic_field")
LEVEL_KEYS = ("state", "F", "lifetime")
CONSTANTS_FILE = "<atomic constants>"  # among the files that a result keeps with its config
_FORM = "{species: Rb87, levels: {g: 5S1/2, e: 5P3/2}}"
_HIGHEST_N = 200  # ARC's quantum defects were measured far below, and its integrals grow slow


def read_atom(node: Node, files: Files, warm: bool) -> Atom:
    """The atom. If it is `warm`, a lifetime that is not given includes blackbody radiation."""
    given = fields.record(node, "'atom'", _FORM, ATOM_KEYS, ("species", "levels"))
    abundances = _abundances(given["species"])
    listed = fields.entries(given["levels"], "'levels'", "entries such as 'g: 5S1/2'")
    levels = {fields.name(key, "a level"): _level(value, abundances) for key, value in listed}
    if len(levels) != len(listed) or not levels:
        cause = "a level's name is given twice" if levels else "the atom has no levels"
        raise InputError(cause, given["levels"].at, "List each once, as in {g: 5S1/2, e: 5P3/2}.")
    _check_levels(levels, next(iter(abundances)))
    field: Mapping[str, Node] = {}
    if not fields.is_absent(given.get("magnetic_field")):
        field = fields.record(given["magnetic_field"], "'magnetic_field'", "{z: 5 G}", [*"xyz"])
    parts = tuple(
        measure(field[axis], "the magnetic field", "a magnetic field") if axis in field else None
        for axis in "xyz"
    )
    return Atom(abundances, levels, parts, _constants(abundances, levels, files, warm), node.at)


def isotope_named(node: Node) -> str:
    """The isotope that is written as Rb87, 87Rb or Rb-87. An element may have only one."""
    isotopes = _isotopes_named(fields.scalar(node, "an isotope", "its name, such as Rb87"))
    if len(isotopes) > 1:
        raise InputError("this has several isotopes", node.at, f"Write {' or '.join(isotopes)}.")
    return next(iter(isotopes))


def _isotopes_named(given: Scalar) -> Mapping[str, float]:
    """The abundances in an element or an isotope."""
    found = re.fullmatch(r"(\d*)[- ]?([A-Za-z]+)[- ]?(\d*)", plain_signs(given.value).strip())
    name = f"{found[2].capitalize()}{found[1]}{found[3]}" if found else ""
    if name not in ELEMENTS and name not in ISOTOPES:
        remedy = f"The species are: {', '.join([*ELEMENTS, *ISOTOPES])}."
        raise InputError(f"there are no data on {quoted(given.value)}", given.at, remedy)
    return ELEMENTS[name].abundances if name in ELEMENTS else {name: 1.0}


def _abundances(node: Node) -> dict[str, Expression]:
    form = "Rb, Rb87 or {Rb85: 0.01, Rb87: 0.99}"
    if not isinstance(node, Entries):
        shares = _isotopes_named(fields.scalar(node, "'species'", form))
        return {name: Number(share, node.at) for name, share in shares.items()}
    found: dict[str, Expression] = {}
    for key, value in node.entries.values():
        name = isotope_named(key)
        if name in found or any(element_of(name) is not element_of(other) for other in found):
            cause = "a mixture holds different isotopes of one element"
            raise InputError(cause, key.at, f"Write {form}.")
        found[name] = fields.expression(value, "an abundance")
    if not found:
        raise InputError("'species' is empty", node.at, f"Write {form}.")
    return found


def _level(node: Node, isotopes: Collection[str]) -> Level:
    given: Mapping[str, Node] = {"state": node}
    if not isinstance(node, Scalar):
        given = fields.record(node, "a level", "{state: 5S1/2, F: 2}", LEVEL_KEYS, ["state"])
    state, kept = _state(given["state"], next(iter(isotopes))), None
    if "F" in given:
        items = given["F"].items if isinstance(given["F"], Items) else [given["F"]]
        kept = tuple(sorted({hyperfine_level(item, state, isotopes) for item in items}))
        for name in isotopes:
            if not set(kept) & set(existing := ISOTOPES[name].hyperfine_levels(state)):
                remedy = f"Keep one of F = {_listed(existing)}, or take it out of 'species'."
                raise InputError(f"this leaves nothing of {state} in {name}", given["F"].at, remedy)
    lifetime = measure(given["lifetime"], "a lifetime", "a time") if "lifetime" in given else None
    return Level(state, kept, lifetime, node.at)


def _state(node: Node, isotope: str) -> State:
    text = fields.scalar(node, "a state", "n, L and J, as in 5P3/2").value
    if (state := State.written(plain_signs(text))) is None:
        raise InputError(
            f"{quoted(text)} is not a state", node.at, "Write n, L and J, as in 5P3/2."
        )
    allowed = [J for J in (state.L - Fraction(1, 2), state.L + Fraction(1, 2)) if J > 0]
    if state.J not in allowed:
        remedy = f"With L = {state.L}, J is {' or '.join(map(str, allowed))}."
        raise InputError(f"the state {state} does not exist", node.at, remedy)
    if not (lowest := element_of(isotope).lowest_n(state.L)) <= state.n <= _HIGHEST_N:
        remedy = f"With L = {state.L}, n runs from {lowest} to the limit of {_HIGHEST_N}."
        raise InputError(f"the state {state} does not exist in {isotope}", node.at, remedy)
    return state


def hyperfine_level(node: Node, state: State, isotopes: Collection[str]) -> Fraction:
    """A value of F, which the state must have in one of the isotopes."""
    text = plain_signs(fields.scalar(node, "F", "a number, such as 2 or 9/2").value).strip()
    existing = sorted({F for name in isotopes for F in ISOTOPES[name].hyperfine_levels(state)})
    for F in existing:
        if text in (str(F), str(float(F))):
            return F
    cause = f"F = {quoted(text)} does not exist in {state} of {' or '.join(isotopes)}"
    raise InputError(cause, node.at, f"It has F = {_listed(existing)}.")


def _listed(values: Sequence[Fraction]) -> str:
    return ", ".join(map(str, values))


def _check_levels(levels: Mapping[str, Level], isotope: str) -> None:
    first, ground = next(iter(levels.values())), element_of(isotope).ground
    if first.state != ground:
        cause = f"the first level must be the ground state, {ground}"
        raise InputError(cause, first.at, "List that one first.")
    seen: dict[str, Level] = {}
    for name, level in levels.items():
        if level.state == ground and level.lifetime:
            remedy = "Give its relaxation as 'transit' under 'cell'."
            raise InputError("the ground state has no lifetime", level.lifetime.at, remedy)
        for other, earlier in seen.items():
            if level.state != earlier.state:
                continue
            if not level.kept or not earlier.kept or set(level.kept) & set(earlier.kept):
                cause = f"the levels '{other}' and '{name}' hold the same sublevels"
                raise InputError(
                    cause, level.at, "Give each its own F, as in {state: 5S1/2, F: 1}."
                )
        seen[name] = level


def _constants(
    isotopes: Collection[str], levels: Mapping[str, Level], files: Files, warm: bool
) -> dict[str, Isotope]:
    """Those of every isotope of the element, as a line may name one that the cell does not hold."""
    element = element_of(next(iter(isotopes)))
    states = list(dict.fromkeys(level.state for level in levels.values()))
    first = next(iter(levels.values()))
    if CONSTANTS_FILE in files.contents:
        try:
            found = saved.from_json(files.contents[CONSTANTS_FILE])
        except ValueError:
            found = {}
        if not all(_covers(found.get(name), name, states) for name in isotopes):
            cause = "the atomic constants that were saved with the config are damaged"
            raise InputError(cause, first.at, "Run it again from the config itself.")
        return found
    found = {name: ISOTOPES[name] for name in element.abundances}
    tabled = next(iter(found.values())).terms
    if beyond := [level for level in levels.values() if str(level.state) not in tabled]:
        unknown = {level.state for level in beyond if not level.lifetime}
        try:
            found |= {name: from_arc.extended(name, states, unknown, warm) for name in isotopes}
        except ImportError:
            cause = f"the state {beyond[0].state} needs ARC, which is not installed"
            remedy = "Install it with: pip install arc-alkali-rydberg-calculator"
            raise InputError(cause, beyond[0].at, remedy) from None
    files.contents[CONSTANTS_FILE] = saved.as_json(found)
    return found


def _covers(isotope: Isotope | None, name: str, states: Sequence[State]) -> bool:
    if isotope is None or isotope.spin != ISOTOPES[name].spin or not isotope.mass > 0:
        return False
    return all(str(state) in isotope.terms for state in states)
