"""An observable may repeat an operator's name, as long as nothing can be read in two ways."""

import pytest

import steadysweep as ss


def thermal(**observables):
    """A mode with a mean occupation of 1/2, and so a variance of 3/4."""
    return {
        "spaces": {"mode": {"boson": 40}},
        "operators": {"a": "destroy(mode)", "n": "dag(a)*a"},
        "parameters": {"warm": 0.5},
        "lindblad": ["sqrt(1 + warm) * a", "sqrt(warm) * dag(a)"],
        "observables": {"n": "n"} | observables,
    }


def test_an_observable_reports_the_operator_of_its_name():
    result = ss.solve(
        thermal(variance="expect(n^2) - expect(n)^2", line="2*(n + 1)/warm", one="diff(n, warm)^2")
    )
    values = [result[name].item() for name in ("n", "variance", "line", "one")]
    assert values == pytest.approx([0.5, 0.75, 6, 1], rel=1e-8)


@pytest.mark.parametrize(
    "formula",
    ["expect(n^2) - n^2", "n*n", "(n + 1)^2", "n * number(mode)", "dag(n)*a", "abs(n * |0><0|)"],
)
def test_a_product_with_two_readings_is_refused(formula):
    with pytest.raises(ss.InputError, match="mean of a product or a product of means"):
        ss.load(thermal(x=formula))


def test_the_name_cannot_be_given_to_something_else():
    with pytest.raises(ss.InputError, match="an operator already") as caught:
        ss.load(thermal(n="2*n"))
    assert "'n: n'" in caught.value.remedy
