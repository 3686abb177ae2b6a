# A Rydberg receiver: a weak signal beats with the local oscillator, and so modulates the Rabi
# frequency between two Rydberg levels. The probe's absorption follows, up to the bandwidth.
description: Gain and phase of a Rydberg receiver against the beat frequency

spaces:
  atom: {levels: [g, e, r, s]}

parameters:
  Omega_p: 2
  Omega_rf: 1.5

hamiltonian: Omega_p/2 * |g><e| + Omega_c/2 * |e><r| + Omega_rf/2 * |r><s| + h.c.

lindblad:
  - {rate: 6, operator: "|g><e|"}
  - {rate: 0.2, operator: "|e><r|"}
  - {rate: 0.1, operator: "|g><s|"}

observables:
  gain: abs(transfer(im(rho(g, e)), Omega_rf, w))
  phase: arg(transfer(im(rho(g, e)), Omega_rf, w))

sweep:
  Omega_c: [2, 4, 8]
  w: {from: 0.03, to: 30, points: 181, scale: log}

units:
  Omega_c: rad/us
  w: rad/us
  gain: us/rad
  phase: rad
