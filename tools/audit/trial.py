"""What every family of models hands to the judge: a config, and a way to its right values."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

FORCED_ENGINES = ("dense", "krylov", "direct")

# For each observable: its right values at some points, and a bound on the error of each.
Right = dict[str, tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Trial:
    """Points are numbered through the whole sweep, with the first axis slowest."""

    family: str
    shape: str  # a few words on what was drawn
    config: dict[str, Any]  # each axis is an array
    right: Callable[[np.ndarray], Right]  # at these points; ArithmeticError if it cannot tell
    most: int  # random points to compare; a sweep with no more is compared in full
    files: dict[str, str] = field(default_factory=dict)  # the text of each that a law names
    engines: tuple[str, ...] = FORCED_ENGINES  # those that are worth forcing
    known: np.ndarray | None = None  # the points to compare, in place of random ones
    knows_all: bool = True  # whether `right` also answers at other points than those

    @property
    def averaged(self) -> bool:
        return "distribution" in self.config

    @property
    def axes(self) -> dict[str, np.ndarray]:
        return self.config.get("sweep", {})

    def written(self, folder: Path) -> dict[str, Any]:
        """The config, with its files put in `folder`."""
        for name, text in self.files.items():
            (folder / name).write_text(text)
        return self.with_files_at(f"{folder}/")

    def with_files_at(self, prefix: str) -> dict[str, Any]:
        laws = {
            name: law | {"file": prefix + law["file"]} if "file" in law else law
            for name, law in self.config.get("distribution", {}).items()
        }
        return self.config | ({"distribution": laws} if laws else {})


def coordinates(axes: dict[str, np.ndarray], points: np.ndarray) -> dict[str, np.ndarray]:
    """The value of each axis at these points."""
    grids = np.meshgrid(*axes.values(), indexing="ij")
    return {name: grid.ravel()[points] for name, grid in zip(axes, grids, strict=True)}


def remembered(right: Callable[[np.ndarray], Right]) -> Callable[[np.ndarray], Right]:
    """`right`, solving each point once however many runs ask for it."""
    rows: dict[int, dict[str, tuple[complex, float]]] = {}

    def recall(points: np.ndarray) -> Right:
        if new := [point for point in points.tolist() if point not in rows]:
            found = right(np.array(new))
            for k, point in enumerate(new):
                rows[point] = {name: (value[k], doubt[k]) for name, (value, doubt) in found.items()}
        asked = [rows[point] for point in points.tolist()]
        return {
            name: tuple(map(np.array, zip(*(row[name] for row in asked), strict=True)))
            for name in asked[0]
        }

    return recall
