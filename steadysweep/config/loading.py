"""The ways to a Config: a path, bytes, a dict, a saved Source, or another Config."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from steadysweep.config.limits import MAX_CONFIG_BYTES
from steadysweep.config.objects import as_text, as_yaml
from steadysweep.config.overrides import checked_tolerance, plain_name, takes
from steadysweep.config.reader import read_config
from steadysweep.config.records import Config, Overrides, Source
from steadysweep.config.sections.files import read_file
from steadysweep.config.sections.laws import FIELD_FLAGS, law_kind
from steadysweep.config.text import decode, printable, quoted
from steadysweep.config.yaml.compose import too_long
from steadysweep.errors import InputError


def load(
    source: str | os.PathLike[str] | Mapping[str, Any],
    *,
    set: Mapping[str, str | float | complex] | None = None,
    sweep: Mapping[str, str] | None = None,
    distribution: Mapping[str, str] | None = None,
    tolerance: float | None = None,
) -> Config:
    """Read a config from a YAML or JSON file, or from a dict with the same keys.

    `set` gives parameters new values, and `sweep` gives axes as "FROM:TO:POINTS".
    `distribution` holds any of dist, over, sigma, hwhm and center.
    """
    overrides = _as_typed(set, sweep, distribution, tolerance)
    if isinstance(source, Mapping):
        text, files = as_yaml(source)
        return read_config(Source("<config>", text, files, overrides), Path())
    if not isinstance(source, str | os.PathLike):
        cause = f"a config cannot be loaded from an object of type {type(source).__name__}"
        raise InputError(cause, None, "Give the path of a file, or a dict.")
    path = Path(source)
    data = read_file(path, MAX_CONFIG_BYTES, pipe=True)
    return load_bytes(data, printable(str(path)), path.parent, overrides)


def load_bytes(
    data: bytes,
    label: str = "<stdin>",
    folder: str | os.PathLike[str] = ".",
    overrides: Overrides | None = None,
) -> Config:
    """Read a config that messages call `label`, and whose files are in `folder`."""
    if len(data) > MAX_CONFIG_BYTES:
        raise too_long(label)
    given = overrides or Overrides()
    given = _as_typed(given.set, given.sweep, given.distribution, given.tolerance)
    return read_config(Source(label, decode(data, label), {}, given), Path(folder))


def restore(source: Source) -> Config:
    """The same Config again, with no access to any file."""
    return read_config(source, None)


def override(
    config: Config,
    *,
    set: Mapping[str, str | float | complex] | None = None,
    sweep: Mapping[str, str] | None = None,
    distribution: Mapping[str, str] | None = None,
    tolerance: float | None = None,
) -> Config:
    """The config with these overrides on top of its earlier ones."""
    old, new = config.source.overrides, _as_typed(set, sweep, distribution, tolerance)
    if new == Overrides():
        return config
    still_swept = {name: text for name, text in old.sweep.items() if name not in new.set}
    merged = Overrides(
        set={**old.set, **new.set},
        sweep={**still_swept, **new.sweep},
        distribution=_merge_flags(config, new.distribution),
        tolerance=old.tolerance if new.tolerance is None else new.tolerance,
    )
    return restore(replace(config.source, overrides=merged))


def _merge_flags(config: Config, new: Mapping[str, str]) -> dict[str, str]:
    """The earlier overrides of the distribution, with the new ones on top."""
    old = dict(config.source.overrides.distribution)
    if old and len(config.distribution) == 1:
        # What the earlier flags implied must not shift with the new ones.
        ((name, law),) = config.distribution.items()
        old = {"over": name, "dist": law.kind, **old}
    elif old and "over" in new and plain_name(new["over"]) != plain_name(old.get("over", "")):
        cause = "the distribution of another parameter has been overridden already"
        raise InputError(cause, None, "Change one of the two in the config.")
    if "dist" in new:
        kind = law_kind(new["dist"].strip())
        old = {k: text for k, text in old.items() if k not in FIELD_FLAGS or takes(kind, k)}
    return {**old, **new}


def _as_typed(
    values: Mapping[str, Any] | None,
    sweep: Mapping[str, Any] | None,
    distribution: Mapping[str, Any] | None,
    tolerance: float | None,
) -> Overrides:
    """The keywords of `load` as Overrides, with every value as the text that would be typed."""
    fixed, swept, flags = (
        {plain_name(str(name)): as_text(value, str(name)) for name, value in (given or {}).items()}
        for given in (values, sweep, distribution)
    )
    for name in fixed.keys() & swept.keys():
        cause = f"{quoted(name)} is given to both --set and --sweep"
        raise InputError(cause, None, "Fix it or sweep it, not both.")
    checked = None if tolerance is None else checked_tolerance(tolerance, None)
    return Overrides(fixed, swept, flags, checked)
