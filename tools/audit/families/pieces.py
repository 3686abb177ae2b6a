"""Random numbers and matrices that all families draw."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.random import Generator

T = TypeVar("T")


def one_of(random: Generator, choices: Sequence[T]) -> T:
    return choices[random.integers(len(choices))]


def short(number: float) -> float:
    """To three digits, so that a config is easy to read."""
    return float(f"{number:.3g}")


def decades(random: Generator, low: float, high: float) -> float:
    return float(10 ** random.uniform(low, high))


def unit(size: int, i: int, j: int) -> np.ndarray:
    return np.outer(np.eye(size)[i], np.eye(size)[j])


def with_adjoint(matrix: np.ndarray) -> np.ndarray:
    return matrix + matrix.conj().T


def full(random: Generator, size: int) -> np.ndarray:
    return (random.normal(size=(size, size)) + 1j * random.normal(size=(size, size))) / size**0.5
