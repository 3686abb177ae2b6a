"""The sections `beams` and `cell`, which with `atom` make up the apparatus."""

from __future__ import annotations

from collections.abc import Mapping

from steadysweep.config.apparatus import Apparatus, Atom, Beam, Cell, Line, Strength
from steadysweep.config.sections import fields
from steadysweep.config.sections.atom import hyperfine_level, isotope_named, read_atom
from steadysweep.config.sections.files import Files
from steadysweep.config.sections.measures import (
    DIRECTIONS,
    POLARIZATIONS,
    measure,
    named_vector,
    vector,
)
from steadysweep.config.text import quoted, suggest
from steadysweep.config.yaml.nodes import Items, Node
from steadysweep.errors import InputError

# The kind of quantity that each key takes.
STRENGTHS = {
    "intensity": "an intensity",
    "field": "an electric field",
    "power": "a power",
    "waist": "a length",
    "rabi": "a frequency",
}
CELL_MEASURES = {
    "temperature": "a temperature",
    "length": "a length",
    "transit": "a frequency",
    "broadening": "a frequency",
    "density": "a number density",
}
BEAM_KEYS = ("couples", "detuning", "line", "direction", "polarization", *STRENGTHS, "weak")
_BEAM = "{couples: [g, e], detuning: Delta MHz, weak: true}"


def read_apparatus(given: Mapping[str, Node], files: Files) -> Apparatus | None:
    """The apparatus in a config's top-level keys; None where there is no atom."""
    if "atom" not in given:
        for key in ("beams", "cell"):
            if key in given:
                remedy = "Add 'atom: {species: Rb87, levels: {g: 5S1/2, e: 5P3/2}}'."
                raise InputError(f"'{key}' needs an atom", given[key].at, remedy)
        return None
    for key in ("spaces", "excitations", "baths"):
        if key in given:
            remedy = "Remove it. 'steadysweep expand' writes an atom out as a space to build on."
            raise InputError(f"'{key}' cannot stand beside 'atom'", given[key].at, remedy)
    cell = _cell(given["cell"]) if "cell" in given else None
    atom = read_atom(given["atom"], files, warm=bool(cell and cell.temperature))
    listed = fields.entries(given.get("beams"), "'beams'", f"entries such as 'probe: {_BEAM}'")
    beams = {fields.name(key, "a beam"): _beam(key.value, node, atom) for key, node in listed}
    if len(beams) < len(listed):
        raise InputError("a beam's name is given twice", given["beams"].at, "Rename one.")
    return Apparatus(atom, beams, cell)


def _cell(node: Node) -> Cell:
    form = "{temperature: 25 C, length: 75 mm}"
    given = fields.record(node, "'cell'", form, [*CELL_MEASURES, "doppler"])
    doppler = "doppler" not in given or _switch(given["doppler"], "'doppler'")
    if doppler and "temperature" not in given:
        remedy = f"Write {form}, or 'doppler: false' for atoms at rest."
        raise InputError("'cell' needs the key 'temperature'", node.at, remedy)
    found = {
        key: measure(given[key], f"the {key}", kind) if key in given else None
        for key, kind in CELL_MEASURES.items()
    }
    return Cell(**found, doppler=doppler, at=node.at)


def _switch(node: Node, what: str) -> bool:
    word = fields.scalar(node, what, "true or false").value.lower()
    if word in ("yes", "on", "no", "off"):  # as YAML 1.1 has them
        return word in ("yes", "on")
    return fields.choice(node, what, ("true", "false")) == "true"


def _beam(name: str, node: Node, atom: Atom) -> Beam:
    given = fields.record(node, f"the beam {quoted(name)}", _BEAM, BEAM_KEYS, ["couples"])
    couples = _couples(given["couples"], atom)
    direction, polarization = (
        vector(given[key], f"the {key}", names) if key in given else named_vector(default, node.at)
        for key, names, default in (
            ("direction", DIRECTIONS, DIRECTIONS["z"]),
            ("polarization", POLARIZATIONS, POLARIZATIONS["x"]),
        )
    )
    detuning = given.get("detuning")
    return Beam(
        couples,
        None if detuning is None else measure(detuning, "the detuning", "a frequency"),
        _line(given["line"], couples, atom) if "line" in given else None,
        direction,
        polarization,
        _strength(given, node),
        node.at,
    )


def _couples(node: Node, atom: Atom) -> tuple[str, str]:
    form = "two levels, as in [g, e]"
    if not isinstance(node, Items) or len(node.items) != 2:
        raise InputError("'couples' needs two levels", node.at, f"Write {form}.")
    names = [fields.name(fields.scalar(item, "a level", form), "a level") for item in node.items]
    for name, item in zip(names, node.items, strict=True):
        if name not in atom.levels:
            remedy = suggest(name, atom.levels) or f"The levels are: {', '.join(atom.levels)}."
            raise InputError(f"the atom has no level {quoted(name)}", item.at, remedy)
    first, second = (atom.levels[name].state for name in names)
    if not first.has_dipole_with(second):
        remedy = "A beam changes L by one, and J by at most one: go through a level in between."
        if first == second:
            remedy = "Make the state one level, and let `magnetic_field` oscillate under `floquet`."
        raise InputError(f"there is no dipole between {first} and {second}", node.at, remedy)
    terms = atom.constants[next(iter(atom.abundances))].terms
    rising = terms[str(first)].frequency < terms[str(second)].frequency
    return (names[0], names[1]) if rising else (names[1], names[0])


def _line(node: Node, couples: tuple[str, str], atom: Atom) -> Line:
    form = f"{{isotope: Rb87, {couples[0]}: 2, {couples[1]}: 3}}"
    required = ["isotope"] if len(atom.abundances) > 1 else []
    given = fields.record(node, "'line'", form, ["isotope", *couples], required)
    isotope = isotope_named(given["isotope"]) if "isotope" in given else next(iter(atom.abundances))
    states = {name: atom.levels[name].state for name in couples}
    known = atom.constants[isotope].terms if isotope in atom.constants else {}
    if any(str(state) not in known for state in states.values()):
        remedy = f"Name one that the atom holds: {', '.join(atom.abundances)}."
        raise InputError(f"this line of {isotope} is not at hand", given["isotope"].at, remedy)
    named = [name for name in couples if name in given]
    return Line(isotope, {n: hyperfine_level(given[n], states[n], [isotope]) for n in named})


def _strength(given: Mapping[str, Node], beam: Node) -> Strength:
    keys = [key for key in STRENGTHS if key in given]
    weak = "weak" in given and _switch(given["weak"], "'weak'")
    ways = [key for key in keys if key != "waist"] + ["weak"] * weak
    remedy = "Give one of 'intensity', 'field', 'rabi', 'power' with 'waist', or 'weak: true'."
    if len(ways) != 1:
        cause = (
            f"the beam has both '{ways[0]}' and '{ways[1]}'" if ways else "the beam has no strength"
        )
        raise InputError(cause, given[ways[1]].at if ways else beam.at, remedy)
    if ("power" in given) != ("waist" in given):
        place = given.get("power") or given["waist"]
        raise InputError("'power' and 'waist' go together", place.at, remedy)
    return {key: measure(given[key], f"the {key}", STRENGTHS[key]) for key in keys}
