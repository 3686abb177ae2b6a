"""A Wigner map is square and centred on zero, and populations are bars, also from a saved file."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import steadysweep as ss


def saved(folder, observable, sweep):
    config = {
        "spaces": {"c": {"boson": 20}},
        "parameters": {"n": 0.25},
        "lindblad": ["sqrt(1 + n) * destroy(c)", "sqrt(n) * create(c)"],
        "observables": {"y": observable},
        "sweep": sweep,
    }
    ss.solve(config).save(folder / "result.h5")
    return ss.read(folder / "result.h5")


def test_a_wigner_map_has_x_across_and_white_at_zero(tmp_path):
    sweep = {"q": list(np.linspace(-2, 2, 5)), "k": list(np.linspace(-3, 3, 9))}
    panel = saved(tmp_path, "pi * wigner(c, q, k)", sweep).plot().axes[0]
    assert (panel.get_xlabel(), panel.get_ylabel(), panel.get_aspect()) == ("q", "k", 1)
    assert_allclose(panel.collections[0].get_clim(), [-2 / 3, 2 / 3])


@pytest.mark.parametrize("log", [False, True])
def test_populations_are_bars_side_by_side(tmp_path, log):
    result = saved(tmp_path, "population(c, k)", {"k": [0, 1], "n": [0.1, 0.2, 0.25]})
    panel = result.plot(log=log).axes[0]
    assert panel.get_yscale() == ("log" if log else "linear")
    assert_allclose(panel.containers[2].datavalues, [0.8, 0.16])
    assert_allclose([bar.get_center()[0] for bar in panel.containers[1]], [0, 1], atol=1e-12)
    assert panel.containers[0][0].get_center()[0] < 0
