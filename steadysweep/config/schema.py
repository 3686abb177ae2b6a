"""The JSON Schema of a config, for editors. The reader does not use it: it needs positions."""

from __future__ import annotations

from functools import reduce
from operator import or_
from types import GenericAlias
from typing import Annotated, Any, Literal

from steadysweep.config.reader import IGNORED_PREFIXES
from steadysweep.config.sections.beams import CELL_MEASURES, STRENGTHS
from steadysweep.config.sections.laws import FILE_LAW_KEYS, LAW_FIELDS
from steadysweep.spaces.registry import KINDS


def json_schema() -> dict[str, Any]:
    from pydantic import ConfigDict, Field, create_model

    def record(title: str, required: dict[str, Any], optional: dict[str, Any]) -> Any:
        keys: dict[str, Any] = {key: (kind, ...) for key, kind in required.items()}
        keys |= {key: (kind, Field(default_factory=dict)) for key, kind in optional.items()}
        return create_model(title, __config__=ConfigDict(extra="forbid"), **keys)

    def about(kind: Any, description: str) -> Any:
        return Annotated[kind, Field(description=description)]

    def table(kind: Any) -> Any:
        return GenericAlias(dict, (str, kind))

    def named(kind: Any, description: str) -> Any:
        return about(table(kind) | None, description)

    value = str | float
    copies = {"copies": about(value, "Makes q[0] to q[n-1]")}
    spaces = []
    for each in KINDS:
        size = list[value | bool] | value if each.takes_labels else value
        spaces.append(record(each.key.title(), {each.key: about(size, each.description)}, copies))
    space = reduce(or_, spaces)
    operator = (
        value
        | record("Matrix", {"matrix": list[list[value]]}, {"space": str})
        | record("MatrixFile", {"file": about(str, ".npy, .npz or Matrix Market")}, {"space": str})
    )
    loop = about(str, "i in range(n)")
    partner = about(value, "B in rate * (A rho B^dagger - {B^dagger A, rho} / 2)")
    each_one = about(bool, "Acts on every emitter of a Dicke space separately")
    rates = list[list[value]] | record("RateFile", {"file": str}, {})
    jump = (
        value
        | record(
            "Jump",
            {"operator": value},
            {"rate": value, "partner": partner, "for": loop, "each": each_one},
        )
        | record("RateMatrix", {"rates": rates, "operators": list[value]}, {})
    )
    bath = record(
        "Bath",
        {"operator": value, "density": about(value, "J(w), a rate at the energy w")},
        {
            "temperature": about(value, "An energy; by default 0"),
            "chemical_potential": about(value, "Makes it a lead of fermions"),
            "secular": about(bool, "Keeps only terms of equal Bohr frequency"),
        },
    )
    ends = {"from": value, "to": value, "points": value}
    axis = (
        record("Range", ends, {"scale": Literal["linear", "log"]})
        | list[value]
        | record("Column", {"file": str}, {"column": value})
    )
    ours: Any = {"not": {"enum": [*LAW_FIELDS, *FILE_LAW_KEYS]}}
    law: Any = create_model(
        "ScipyLaw",
        __config__=ConfigDict(extra="allow"),
        type=(about(str, "A continuous law of scipy.stats"), Field(json_schema_extra=ours)),
    )
    for kind, keys in (LAW_FIELDS | FILE_LAW_KEYS).items():
        file = {"file": str} if "file" in keys else {}
        others = {key: value for key in keys if key != "file"}
        law |= record(kind.title(), {"type": Literal[kind], **file}, others)
    floquet = record("Floquet", {"frequency": about(value, "Angular")}, {"order": value})
    measure, vector = about(str, "EXPRESSION UNIT, as in Delta MHz"), str | list[value]
    level = str | record("Level", {"state": str}, {"F": value | list[value], "lifetime": measure})
    atom = record(
        "Atom",
        {"species": str | table(value), "levels": table(level)},
        {"magnetic_field": record("MagneticField", {}, dict.fromkeys("xyz", measure))},
    )
    beam = record(
        "Beam",
        {"couples": about(list[str], "Two levels")},
        {
            "line": about(table(value), "The isotope, and F by level, where the detuning is zero"),
            **dict.fromkeys(["detuning", *STRENGTHS], measure),
            **dict.fromkeys(["direction", "polarization"], vector),
            "weak": bool,
        },
    )
    cell = record("Cell", {}, {**dict.fromkeys(CELL_MEASURES, measure), "doppler": bool})
    config = record(
        "Config",
        {},
        {
            "spaces": about(table(space), "The tensor factors, in order"),
            "atom": about(atom, "A real atom, in place of spaces"),
            "beams": named(beam, "The light and microwaves on the atom"),
            "cell": about(cell, "The vapour of atoms"),
            "name": about(value, "Names the result; by default the file's stem"),
            "description": about(value | None, "Free text"),
            "excitations": about(value | None, "Keeps the states with at most so many quanta"),
            "operators": named(operator, "Operators by name"),
            "parameters": named(value, "Numbers, or expressions of one another"),
            "hamiltonian": about(value | list[value] | None, "Terms that are summed; hbar = 1"),
            "lindblad": about(
                jump | GenericAlias(list, jump) | table(jump) | None, "The jump operators"
            ),
            "baths": named(bath, "Bloch-Redfield baths and leads, by name"),
            "observables": named(value, "What to report, in this order"),
            "sweep": named(axis, "The axes; the first varies slowest"),
            "perturbation": about(str, "The parameter that gets the pole expansion"),
            "distribution": named(law, "For each parameter, the law to average over"),
            "floquet": about(floquet, "Lets coefficients depend periodically on t"),
            "initial": about(value, "The state to start from, where the steady one is not unique"),
            "tolerance": about(value, "The relative error allowed; by default 1e-8"),
            "units": named(value | None, "Labels only: nothing is converted"),
            "labels": named(value | None, "For plots, with TeX between dollars"),
        },
    )
    ignored = {"^" + prefix.replace("$", r"\$"): True for prefix in IGNORED_PREFIXES}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **config.model_json_schema(),
        "title": "steadysweep config",
        "oneOf": [{"required": ["spaces"]}, {"required": ["atom"]}],
        "patternProperties": ignored,
    }
