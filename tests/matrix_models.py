"""Models given as matrices, and their steady states from elsewhere."""

import numpy as np
import qutip

import steadysweep as ss

LOWER = np.array([[0.0, 1.0], [0.0, 0.0]])  # |g><e|, with g first
EXCITED = np.diag([0.0, 1.0])


def atom(omega=1.0, gamma=1.0):
    """L0 and L1 of a driven two-level atom, with the detuning as v."""
    drive = omega / 2 * (LOWER + LOWER.T)
    return ss.liouvillian(drive, [np.sqrt(gamma) * LOWER]), ss.liouvillian(-EXCITED)


def atom_state(delta, omega=1.0, gamma=1.0):
    below = 4 * delta**2 + gamma**2 + 2 * omega**2
    excited, coherence = omega**2 / below, omega * (2 * delta - 1j * gamma) / below
    rows = [[1 - excited, np.conj(coherence)], [coherence, excited]]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def random_operators(d, seed):
    """Two Hamiltonians and two jumps, all complex and full."""
    real, imaginary = np.random.default_rng(seed).standard_normal((2, 4, d, d))
    first, second, *jumps = map(qutip.Qobj, real + 1j * imaginary)
    return first + first.dag(), second + second.dag(), [0.4 * jump for jump in jumps]
