"""Results made by hand, so that these tests need no solver."""

import numpy as np
import pytest

from steadysweep.api.results import Result
from steadysweep.config.records import Overrides, Source
from steadysweep.results import Diagnostics, Eigenbasis


def _result(axes, observables, status=None, **more):
    axes = {name: np.asarray(values, float) for name, values in axes.items()}
    observables = {name: np.asarray(values) for name, values in observables.items()}
    shape = tuple(map(len, axes.values()))
    diagnostics = Diagnostics(
        errors={name: np.full(shape, 1e-12 * (n + 1)) for n, name in enumerate(observables)},
        status=np.zeros(shape, np.int8) if status is None else np.asarray(status, np.int8),
        engine="dense",
        tolerance=1e-8,
        timings={"solve": 0.25, "build": 0.5},
        details={"floquet_order": 1, "eigenbasis": "kept", "gap": 0.125},
        warnings=("one\nwarning", "é"),
        failure="",
    )
    source = Source(
        "Ω.yaml",
        "name: Ω\r\n",
        {"data/a.csv": b"1\x00\xff\n", "empty": b""},
        Overrides({"g": "2"}, {"x": "0:1:3"}, {"sigma": "1"}, 1e-6),
    )
    fields = {"name": "made", "command": "solve", "source": source} | more
    return Result(axes=axes, observables=observables, diagnostics=diagnostics, **fields)


@pytest.fixture
def make_result():
    return _result


@pytest.fixture
def full_result():
    """A function that gives a result with every optional part, over axes of the given sizes."""

    def make(sizes, names=("n", "z"), periodic=False, modes=3):
        rng = np.random.default_rng(7)

        def noise(*shape):
            return rng.normal(size=shape) + 1j * rng.normal(size=shape)

        grid = tuple(sizes.values())
        others, state = grid[:-1], (3, 2, 2) if periodic else (2, 2)
        basis = Eigenbasis(
            parameter=[*sizes][-1] if sizes else "v",
            base=rng.normal(size=others),
            eigenvalues=noise(*others, modes),
            rho0=noise(*others, *state),
            modes=noise(*others, modes, *state),
            valid_from=np.full(others, -np.inf),
            valid_to=rng.normal(size=others),
        )
        return _result(
            {name: rng.uniform(1, 2, size) for name, size in sizes.items()},
            {name: noise(*grid) if n % 2 else noise(*grid).real for n, name in enumerate(names)},
            status=rng.integers(0, 2, grid),
            description="two\nlines",
            units={names[0]: "µW", **dict.fromkeys([*sizes][:1], "MHz")},
            log_axes=tuple(sizes)[:1],
            harmonics=np.arange(-1, 2) if periodic else None,
            eigenbasis=basis,
            states=noise(*grid, *state),
        )

    return make
