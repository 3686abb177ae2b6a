"""A sweep as plain data, from which another process builds the same Runner."""

from __future__ import annotations

from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np

from steadysweep.assembly import build_model
from steadysweep.config import Overrides, Source, restore
from steadysweep.errors import InputError, SystemFailure
from steadysweep.linalg.costs import Cost
from steadysweep.model.model import Model
from steadysweep.sweep.chunks import Runner
from steadysweep.sweep.execution.packing import pack, unpack
from steadysweep.sweep.options import Options
from steadysweep.sweep.plan import Plan
from steadysweep.version import __version__

SAME_VERSION = f"Install steadysweep {__version__} for the scheduler and for every worker."


def method_of(options: Options) -> dict[str, Any]:
    """The options that decide what a chunk holds."""
    return {"engine": options.engine, "states": options.states, "eigenbasis": options.eigenbasis}


def cuts_of(plan: Plan) -> dict[str, Any]:
    """What decides which points and arrays a chunk's number stands for."""
    return {
        "axes": [plan.axis, list(plan.outer), list(plan.inner)],
        "grid": list(plan.grid),
        "point": {name: float(v[0]) for name, v in plan.model.axes.items() if len(v) == 1},
        "chunks": [len(plan.chunks), len(plan.chunks[0].rows), plan.chunks[0].stride],
        "unknowns": plan.model.equations.size,
        "observables": list(plan.model.observables),
    }


def describe(runner: Runner) -> bytes:
    """Everything that a worker needs, the config's files among it."""
    plan, model = runner.plan, runner.plan.model
    source = model.config.source
    if restore(source) != replace(model.config, fock_sizes={}):
        raise InputError(
            "this config was altered after it was loaded, and workers would not see the change",
            remedy="Make the change with the keywords of `load`, or run one job.",
        )
    layout = {field.name: getattr(plan, field.name) for field in fields(plan)}
    del layout["model"]
    note = {
        "version": __version__,
        "source": [source.label, source.text, asdict(source.overrides)],
        "model": [
            model.applies_laws,
            model.equations.order_asked,
            [*plan.held.keys() - model.shifted],
        ],
        "fock_sizes": dict(model.config.fock_sizes),
        "layout": layout | {"cost": asdict(plan.cost), "held": dict(plan.held)},
        "method": method_of(runner.options),
        "cuts": cuts_of(plan),
    }
    files = {f"file/{name}": np.frombuffer(data, np.uint8) for name, data in source.files.items()}
    return pack(note, files | {f"seed/{row}": seed for row, seed in runner.seeds.items()})


def rebuild(job: bytes) -> Runner:
    """The Runner that `describe` packed. Raises if this worker would cut the sweep otherwise."""
    note, arrays = unpack(job)
    if note["version"] != __version__:
        raise SystemFailure(
            f"a worker has steadysweep {__version__}, and this run has {note['version']}",
            remedy="Install one version everywhere.",
        )
    files, seeds = (
        {key.removeprefix(kind): array for key, array in arrays.items() if key.startswith(kind)}
        for kind in ("file/", "seed/")
    )
    label, text, overrides = note["source"]
    contents = {name: array.tobytes() for name, array in files.items()}
    config = restore(Source(label, text, contents, Overrides(**overrides)))
    model = build_model(replace(config, fock_sizes=note["fock_sizes"]), *note["model"])
    point = {name: np.array([value]) for name, value in note["cuts"]["point"].items()}
    plan = _laid_out(replace(model, axes={**model.axes, **point}), note["layout"])
    if cuts_of(plan) != note["cuts"]:
        raise SystemFailure("a worker cuts the sweep into other chunks", remedy=SAME_VERSION)
    return Runner(plan, Options(**note["method"]), {int(row): seed for row, seed in seeds.items()})


def _laid_out(model: Model, layout: dict[str, Any]) -> Plan:
    """The client's plan. One made here would follow this machine's memory, and might differ."""
    given = {name: tuple(v) if isinstance(v, list) else v for name, v in layout.items()}
    exact: dict[str, Any] = given | {"cost": Cost(**layout["cost"])}
    return Plan(model, **exact)
