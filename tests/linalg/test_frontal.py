"""The multifrontal LU against dense solves, closed forms and matrices that defy its plan."""

import math
import tracemalloc

import numpy as np
import pytest
from scipy import sparse

import steadysweep as ss
from steadysweep.linalg import solvers
from steadysweep.linalg.costs import lu_cost
from steadysweep.linalg.lu.frontal import FrontalLU, NoSoundPivots
from steadysweep.linalg.lu.ordering import nested_dissection
from steadysweep.linalg.lu.pattern import pattern_of
from steadysweep.linalg.system import System, Terms, Weights


def lattice(side, seed, dtype=float):
    """Random couplings between the neighbours of a cubic lattice, and none on the diagonal."""
    rng, line = np.random.default_rng(seed), sparse.eye_array(side, k=1)
    links = sparse.kronsum(sparse.kronsum(line, line), line)
    links = sparse.csr_array(links + links.T, dtype=dtype)
    links.eliminate_zeros()
    links.data = rng.normal(size=links.nnz) * (1 if dtype is float else np.exp(1j * links.indices))
    return links


def system_of(*matrices, constraints=()):
    terms, sizes = ([sparse.csr_array(f(m)) for m in matrices] for f in (lambda m: m, abs))
    return System(Terms(terms), Terms(sizes), np.zeros(terms[0].shape[0]), constraints=constraints)


def frontal(system, *weights):
    weights, pattern = Weights.plain(np.array([weights])), pattern_of(system)
    scales = solvers.row_scales(system, weights)[0]
    return FrontalLU(pattern.elimination, pattern.entries(weights.value[0], scales), scales)


def assert_solves(solver, matrix, count=3, dtype=float):
    rng = np.random.default_rng(1)
    rhs = rng.normal(size=(1, count, len(matrix))) * (1 if dtype is float else 1 + 2j)
    for transpose, each in [(False, matrix), (True, matrix.T)]:
        expected = np.linalg.solve(each, rhs[0].T).T[None]
        found = solver.solve(rhs, transpose)
        assert found.shape == expected.shape
        np.testing.assert_allclose(found, expected, atol=1e-9 * abs(expected).max(initial=0))


@pytest.mark.parametrize("count", [0, 1, 7])
@pytest.mark.parametrize("vectors", [float, complex])
@pytest.mark.parametrize(("entries", "shift"), [(float, 3.0), (float, 3j), (complex, 3.0)])
def test_it_agrees_with_a_dense_solve(entries, shift, vectors, count):
    links, one = lattice(8, 0, entries), sparse.eye_array(512)
    system = system_of(links, one)
    assert len(pattern_of(system).elimination.fronts) > 2
    assert_solves(frontal(system, 1, shift), (links + shift * one).toarray(), count, vectors)


@pytest.mark.parametrize("diagonal", [0.0, 1e-13, 1e-7])
def test_unknowns_without_a_pivot_in_their_front_are_delayed(diagonal):
    """The lattice has two colours, so a front with more of one has a singular pivot block."""
    links, one = lattice(8, 2), sparse.eye_array(512)
    assert_solves(frontal(system_of(links, one), 1, diagonal), (links + diagonal * one).toarray())


def test_nested_dissection_orders_a_large_lattice_better_than_minimum_degree():
    links, one = lattice(20, 6), sparse.eye_array(8000)
    system = system_of(links, one)
    pattern = pattern_of(system)
    assert pattern.elimination.operations < 0.7 * pattern.by_minimum_degree.operations
    expected = np.random.default_rng(7).normal(size=8000)
    found = frontal(system, 1, 5).solve(((links + 5 * one) @ expected)[None, None])
    np.testing.assert_allclose(found[0, 0], expected, atol=1e-8)


def test_a_graph_without_a_cut_is_one_step():
    """A clique, beside a path that is cut in its middle."""
    path = sum(sparse.eye_array(201, k=k) for k in (-1, 0, 1))
    graph = sparse.csr_array(sparse.block_diag([np.ones((150, 150)), path]))
    steps = nested_dissection(graph, np.ones(351))
    assert sorted(np.unique(steps, return_counts=True)[1]) == [1, 100, 100, 150]
    assert steps[250] > max(steps[249], steps[251])


def test_the_forecast_of_memory_holds():
    system = system_of(lattice(14, 8), sparse.eye_array(14**3))
    weights = Weights.plain(np.array([[1.0, 5.0]]))
    solvers.factorize(system, weights)
    tracemalloc.start()
    solvers.factorize(system, weights)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak / 1.5 < lu_cost(system).memory < 1.5 * peak


def test_a_matrix_that_defies_the_plan_goes_to_superlu():
    """Each unknown's only entry lies off the diagonal, as the links have next to no weight."""
    shift = sparse.eye_array(1000, k=37) + sparse.eye_array(1000, k=-963)
    system = system_of(shift, lattice(10, 9))
    with pytest.raises(NoSoundPivots):
        frontal(system, 1, 1e-9)
    solver, singular = solvers.factorize(system, Weights.plain(np.array([[1, 1e-9]])))
    assert not singular[0]
    assert_solves(solver, (shift + 1e-9 * lattice(10, 9)).toarray())


def test_a_dense_row_one_way_links_and_separate_blocks():
    one_way = sparse.triu(lattice(6, 3)) + 4 * sparse.eye_array(216)
    matrix = sparse.block_diag([lattice(7, 4) + 4 * sparse.eye_array(343), one_way]).toarray()
    matrix[5, :343] = 1.0
    assert_solves(frontal(system_of(matrix, constraints=(5,)), 1), matrix)


@pytest.mark.parametrize(("leak", "is_singular"), [(0.0, True), (1e-9, False)])
def test_a_singular_matrix_is_told_from_a_slow_mode(leak, is_singular):
    rates = abs(lattice(12, 5))
    system = system_of(rates - sparse.diags_array(rates.sum(axis=0)), sparse.eye_array(12**3))
    assert solvers.by_fronts(system)
    assert solvers.factorize(system, Weights.plain(np.array([[1, -leak]])))[1][0] == is_singular


def two_cavities(levels, drive, moments):
    return {
        "spaces": {"left": {"boson": levels[0]}, "right": {"boson": levels[1]}},
        "operators": {"a": "destroy(left)", "b": "destroy(right)"},
        "hamiltonian": ["dag(a)*a / 2", f"{drive} * a + dag(a)*b / 4 + h.c."],
        "lindblad": ["a", "b"],
        "observables": {f"m{k}": f"dag(a)^{k} * a^{k}" for k in moments},
    }


@pytest.mark.filterwarnings("ignore:.*too low")
@pytest.mark.parametrize("drive", [1e-4, 1e-8, 1e-15])
def test_the_moments_of_a_weak_drive_keep_their_digits(drive, monkeypatch):
    """Linear cavities hold a coherent state, whose fourth moment here falls to 1e-118."""
    monkeypatch.setattr(solvers, "SparseLU", None)
    result = ss.solve(two_cavities((6, 5), drive, [1, 2, 4]), engine="direct")
    photons = abs(drive / (0.5 - 0.5j + 1 / 16 / 0.5j)) ** 2
    for k in (1, 2, 4):
        assert math.isclose(result[f"m{k}"], photons**k, rel_tol=1e-6)


@pytest.mark.parametrize("fronts", [True, False])
def test_a_solution_that_spans_many_decades_is_right_in_every_entry(fronts, monkeypatch):
    monkeypatch.setattr(solvers, "by_fronts", lambda system: fronts)
    sizes, links = 1e-9 ** np.indices((6, 6, 6)).sum(axis=0).ravel(), lattice(6, 10)
    # Each unknown follows from the larger ones, whose equations hardly feel it. Yet in the units
    # that the solver is given, its entries there are the largest of its column.
    plain = sparse.tril(links) + 1e-7 * sparse.triu(links) + 3 * sparse.eye_array(216)
    system = system_of(sparse.diags_array(sizes) @ plain @ sparse.diags_array(1 / sizes))
    weights, rhs = Weights.plain(np.ones((1, 1))), (sizes * (plain @ np.ones(216)))[None, None]
    solver, _ = solvers.factorize(system, weights)
    stalled = solvers.refined(system.terms, system.sizes, solver, weights, rhs)
    assert not np.allclose(stalled[0, 0] / sizes, 1, rtol=1e-6)
    rescaled = next(solvers.remedies(system, solver, weights, rhs, stalled))
    found = solvers.refined(system.terms, system.sizes, rescaled, weights, rhs)
    np.testing.assert_allclose(found[0, 0], sizes, rtol=1e-12)


@pytest.mark.filterwarnings("ignore:.*too low")
def test_a_strongly_coupled_mirror_leaves_the_weak_drive_its_moments():
    """The photons' moments go as powers of the drive, which is far weaker than any rate."""
    model = {
        "spaces": {"cavity": {"boson": 4}, "mirror": {"boson": 9}},
        "operators": {"a": "destroy(cavity)", "b": "destroy(mirror)"},
        "hamiltonian": [
            "400 * dag(a)*a + 0.04 * dag(b)*b + 7 * dag(a)*a * (b + dag(b))",
            "F * a + h.c.",
        ],
        "lindblad": ["a / 2", "0.4 * b"],
        "observables": {"triples": "dag(a)^3 * a^3"},
        "sweep": {"F": [1e-3, 1e-4, 1e-5, 1e-6]},
    }
    triples = ss.solve(model, engine="direct")["triples"]
    np.testing.assert_allclose(triples / triples[0], [1, 1e-6, 1e-12, 1e-18], rtol=1e-6)
