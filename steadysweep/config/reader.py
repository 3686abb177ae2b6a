"""A Source to a Config: the top-level keys, and the references between them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path, PurePath

from steadysweep.config.expr.syntax import Number
from steadysweep.config.overrides import apply_overrides, checked_tolerance, is_parameter
from steadysweep.config.records import DEFAULT_TOLERANCE, Config, Source
from steadysweep.config.sections import baths, fields, system
from steadysweep.config.sections.axes import read_axis
from steadysweep.config.sections.beams import read_apparatus
from steadysweep.config.sections.files import Files
from steadysweep.config.sections.laws import read_law
from steadysweep.config.sections.measures import implied_units
from steadysweep.config.sections.names import Section, refuse_clashes, refuse_double_readings
from steadysweep.config.text import quoted, suggest
from steadysweep.config.yaml.compose import compose
from steadysweep.config.yaml.nodes import Entries, Node, Scalar
from steadysweep.errors import InputError

KEYS = (
    "name",
    "description",
    "spaces",
    "excitations",
    "atom",
    "beams",
    "cell",
    "operators",
    "parameters",
    "hamiltonian",
    "lindblad",
    "baths",
    "observables",
    "sweep",
    "perturbation",
    "distribution",
    "floquet",
    "initial",
    "tolerance",
    "units",
    "labels",
)
IGNORED_PREFIXES = ("x-", "$schema")  # a home for anchors, and an editor's hint

# The sections whose keys the user chooses: what an entry is, and an example of one.
_NAMED = {
    "spaces": ("a space", "atom: {levels: [g, e]}"),
    "operators": ("an operator", "a: destroy(cavity)"),
    "parameters": ("a parameter", "Omega: 1"),
    "baths": ("a bath", f"line: {baths.EXAMPLE}"),
    "sweep": ("an axis", "Delta: {from: -5, to: 5, points: 11}"),
    "observables": ("an observable", "n: dag(a)*a"),
    "distribution": ("a parameter", "v: {type: gaussian, sigma: 1}"),
    "units": ("a quantity", "Delta: MHz"),
    "labels": ("a quantity", r"Delta: '$\Delta$'"),
}


def read_config(source: Source, folder: Path | None) -> Config:
    """The Config that a source holds, with its overrides applied.

    Files that the source does not hold yet are looked for in `folder`, if there is one.
    """
    root = compose(source.text, source.label)
    if isinstance(root, Entries):
        kept = {k: entry for k, entry in root.entries.items() if not k.startswith(IGNORED_PREFIXES)}
        root = Entries(root.at, kept)
    form = "keys such as 'spaces:' and 'hamiltonian:'; 'steadysweep init' lists examples"
    given = fields.record(root, "the config", form, KEYS)
    given = {key: node for key, node in given.items() if not fields.is_absent(node)}
    named = {key: _section(key, given.get(key)) for key in _NAMED}
    files = Files(folder, source.files)
    apparatus = read_apparatus(given, files)
    if not named["spaces"] and not apparatus:
        remedy = (
            f"Add 'spaces:', with an entry such as '{_NAMED['spaces'][1]}', or name an 'atom:'."
        )
        raise InputError("the config has no spaces", root.at, remedy)
    refuse_clashes(named, periodic="floquet" in given)
    values = {key: {name: node for name, (_, node) in named[key].items()} for key in named}
    # First, so that too many points are refused before a long model is parsed.
    sweep = {name: read_axis(name, node, files) for name, node in values["sweep"].items()}
    jumps = system.read_jumps(given.get("lindblad"), files)
    taken = {jump.name for jump in jumps}
    config = Config(
        name=fields.text(given.get("name"), "'name'") or _default_name(source.label),
        description=fields.text(given.get("description"), "'description'"),
        spaces={name: system.read_space(node) for name, node in values["spaces"].items()},
        operators={k: system.read_operator(node, files) for k, node in values["operators"].items()},
        parameters={k: fields.expression(v, quoted(k)) for k, v in values["parameters"].items()},
        hamiltonian=system.read_hamiltonian(given.get("hamiltonian")),
        lindblad=jumps,
        baths={name: baths.read_bath(*entry, taken) for name, entry in named["baths"].items()},
        observables={k: fields.expression(v, quoted(k)) for k, v in values["observables"].items()},
        sweep=sweep,
        perturbation=None,
        distribution={k: read_law(k, node, files) for k, node in values["distribution"].items()},
        floquet=system.read_floquet(given.get("floquet")),
        initial=fields.optional_expression(given.get("initial"), "'initial'"),
        excitations=fields.optional_expression(given.get("excitations"), "'excitations'"),
        tolerance=_tolerance(given.get("tolerance")),
        units={name: fields.text(node, "a unit") for name, node in values["units"].items()},
        labels={name: fields.label(node) for name, node in values["labels"].items()},
        source=replace(source, files=files.contents),
        apparatus=apparatus,
    )
    references = {key: [(n, k) for n, (k, _) in named[key].items()] for key in named}
    if "perturbation" in given:
        key = fields.scalar(given["perturbation"], "'perturbation'", "the name of one parameter")
        name = fields.name(key, "a parameter")
        config = replace(config, perturbation=(name, key.at))
        references["distribution"].append((name, key))
    config = apply_overrides(config, source.overrides)
    _check_references(config, references)
    refuse_double_readings(config)
    implied = implied_units(apparatus.measures()) if apparatus else {}
    parameters = config.parameters.keys() | config.sweep.keys() | config.distribution.keys()
    return replace(
        config, units={n: u for n, u in implied.items() if n in parameters} | {**config.units}
    )


def _default_name(label: str) -> str:
    return "stdin" if label == "-" else PurePath(label).stem.strip("<>") or "config"


def _section(section: str, node: Node | None) -> Section:
    """The entries of a section whose keys the user chooses: by name, the key and its value."""
    what, example = _NAMED[section]
    read_name = fields.title if section in ("observables", "units", "labels") else fields.name
    found: Section = {}
    for key, value in fields.entries(node, f"'{section}'", f"entries such as '{example}'"):
        name = read_name(key, what)
        if name in found:
            cause = f"{quoted(name)} is given twice, first on line {found[name][0].at.line}"
            raise InputError(cause, key.at, "Remove or rename one of the two.")
        found[name] = (key, value)
    return found


def _tolerance(node: Node | None) -> float:
    if node is None:
        return DEFAULT_TOLERANCE
    value = fields.expression(node, "'tolerance'")
    return checked_tolerance(value.value if isinstance(value, Number) else None, node.at)


def _check_references(config: Config, keys: Mapping[str, list[tuple[str, Scalar]]]) -> None:
    """Raise InputError where a distribution, a unit or a label names nothing that exists."""
    parameters = {**config.parameters, **config.sweep}
    for name, key in keys["distribution"]:
        if not is_parameter(config, name):
            remedy = suggest(name, parameters, "parameter")
            remedy = remedy or "Give it a value under 'parameters'."
            raise InputError(f"{quoted(name)} is not a parameter", key.at, remedy)
    quantities = {**parameters, **config.distribution, **config.observables}
    for section, what in (("units", "a unit"), ("labels", "a label")):
        for name, key in keys[section]:
            if name not in quantities:
                cause = f"{quoted(name)} has {what}, but is no parameter, axis or observable"
                raise InputError(cause, key.at, suggest(name, quantities) or "Remove it.")
