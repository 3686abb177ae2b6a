"""QuTiP objects say in which order their spaces come, and a mismatch must not pass for a model."""

import numpy as np
import pytest
import qutip
from qutip import basis, destroy, qeye, sigmax, tensor

import steadysweep as ss
from steadysweep.config.factors import same_order

DRIVE, SWAPPED = tensor(sigmax(), qeye(3)) / 2, tensor(qeye(3), sigmax()) / 2
JUMPS = [tensor(destroy(2), qeye(3)), tensor(qeye(2), destroy(3))]
EXCITED = JUMPS[0].dag() * JUMPS[0]  # one third, where the drive equals the decay rate


def with_dims(operator, rows, columns=None):
    return qutip.Qobj(operator.full(), dims=[rows, columns or rows])


def excited(drive, levels=3, **where):
    config = {
        "spaces": {"atom": {"levels": ["g", "e"]}, "mode": {"boson": levels}},
        "operators": {"drive": {"matrix": drive, **where}},
        "hamiltonian": "drive",
        "lindblad": ["|g><e|", "destroy(mode)"],
        "observables": {"excited": "|e><e|"},
    }
    return ss.solve(config)["excited"]


@pytest.mark.parametrize("dims", [([2, 3],), ([6],), ([1, 2, 1, 3],), ([6], [2, 3])])
def test_dims_that_fit_the_spaces(dims):
    assert excited(with_dims(DRIVE, *dims)) == pytest.approx(1 / 3)


def test_an_operator_of_one_space():
    assert excited(sigmax() / 2, space="atom") == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("drive", "more", "words"),
    [
        (SWAPPED, {}, r"dims \[3, 2\].*\(atom, mode\) have sizes \[2, 3\]"),
        (tensor(qeye(4), sigmax()), {"levels": 4}, r"dims \[4, 2\]"),
        (with_dims(DRIVE, [2, 3], [3, 2]), {}, "one product of spaces to another"),
        (qutip.spre(sigmax()), {"levels": 2}, "superoperator"),
        (qutip.spre(sigmax()), {"levels": 4, "space": "mode"}, "superoperator"),
        (basis(2, 0), {"space": "atom"}, "'ket'"),
    ],
)
def test_a_config_refuses_the_rest(drive, more, words):
    with pytest.raises(ss.InputError, match=words):
        excited(drive, **more)


@pytest.mark.parametrize(
    ("first", "second", "same"),
    [
        ([2, 2, 3], [4, 3], True),
        ([2, 2, 6], [4, 2, 3], True),
        ([2, 2, 3], [3, 4], False),
        ([2, 2, 4], [4, 2, 2], False),
        ([2, 8], [4, 4], False),
    ],
)
def test_only_neighbours_may_be_grouped(first, second, same):
    assert same_order(first, second) == same_order(second, first) == same


def test_a_flat_hamiltonian_does_not_hide_jumps_that_disagree():
    with pytest.raises(ss.InputError, match=r"jumps\[2\] has dims \[3, 2\], but jumps\[0\]"):
        ss.liouvillian(with_dims(DRIVE, [6]), [*JUMPS, SWAPPED])


@pytest.mark.parametrize("liouvillian", [ss.liouvillian, qutip.liouvillian])
def test_every_argument_of_a_response_must_agree(liouvillian):
    decay, drive = liouvillian(0 * DRIVE, JUMPS), liouvillian(DRIVE)
    found = ss.response(decay, drive, initial=basis([2, 3], [0, 0]))
    for observable in (EXCITED, with_dims(EXCITED, [6]), EXCITED.full()):
        assert found.expect(observable, 1.0) == pytest.approx(1 / 3)
    for name, call in [
        ("L1", lambda: ss.response(decay, liouvillian(SWAPPED))),
        ("initial", lambda: ss.response(decay, drive, initial=basis([3, 2], [0, 1]))),
        ("initial", lambda: ss.response(decay, drive, initial=qeye([3, 2]))),
        ("A", lambda: found.expect(SWAPPED, 1.0)),
        ("A", lambda: found.average(ss.Gaussian(sigma=1.0), SWAPPED)),
    ]:
        with pytest.raises(ss.InputError, match=rf"{name} has dims \[3, 2\], but L0 has \[2, 3\]"):
            call()


def test_a_stacked_matrix_is_no_ket():
    decay, drive = ss.liouvillian(None, [destroy(4)]), ss.liouvillian(qutip.num(4))
    with pytest.raises(ss.InputError, match="operator-ket"):
        ss.response(decay, drive, initial=qutip.operator_to_vector(qeye(2)))


def test_spaces_cut_off_by_their_excitations():
    a, b = qutip.enr_destroy([2, 2], 1)
    found = ss.response(qutip.liouvillian(0 * a, [a, b]), ss.liouvillian((a + a.dag()) / 2))
    np.testing.assert_allclose(found.expect(a.dag() * a, 1.0), 1 / 3)
