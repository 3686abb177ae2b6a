"""The verdicts that `python -m benchmarks` prints."""

from importlib import import_module

import pytest


@pytest.fixture
def figures(monkeypatch, pytestconfig):
    monkeypatch.syspath_prepend(pytestconfig.rootpath)
    return import_module("benchmarks.figures")


@pytest.mark.parametrize("target, verdict", [(150, "met"), (151, "missed")])
def test_a_row_has_the_ratio_and_its_verdict(figures, target, verdict):
    peer = figures.Peer("LU", 300.0, 1e-12, scaled=True)
    assert figures.speedup("sweep", 2.0, peer, target).row("x") == (
        "| `x` | sweep | 2 s | LU: 300 s (scaled) | 1e-12 | 150 times as fast "
        f"| at least {target} | {verdict} |"
    )


@pytest.mark.parametrize("difference", [2e-8, float("nan")])
def test_unequal_values_give_no_ratio(figures, difference):
    with pytest.raises(figures.Unequal):
        figures.speedup("sweep", 2.0, figures.Peer("LU", 300.0, difference), 150)


def test_rydiqule_is_given_the_same_model(figures):
    pytest.importorskip("rydiqule")
    (figure,) = import_module("benchmarks.averages")._against_rydiqule(5, 4, 1)
    assert figure.difference < 1e-10
