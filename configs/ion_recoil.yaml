# A laser on the red sideband takes a phonon from a trapped ion with each photon, and each emitted
# photon kicks it. The kicks are whole displacements, so the model holds past the Lamb-Dicke limit.
description: Sideband cooling of a trapped ion, to all orders in its recoil

spaces:
  ion: {levels: [g, e]}
  motion: {boson: 18}

operators:
  kick: displace(motion, 1j * eta)    # exp(i k x)

parameters:
  eta: 0.3
  gamma: 0.4

hamiltonian:
  - number(motion) - Delta * |e><e|
  - 0.1 * kick * |e><g| + h.c.

lindblad:       # a dipole's pattern, as a fifth forwards, a fifth backwards and the rest sideways
  - {rate: gamma / 5, operator: kick * |g><e|}
  - {rate: gamma / 5, operator: dag(kick) * |g><e|}
  - {rate: 3 * gamma / 5, operator: "|g><e|"}

observables:
  phonons: number(motion)

sweep:
  Delta: {from: -2.2, to: -0.7, points: 101}

units:
  Delta: trap frequency
