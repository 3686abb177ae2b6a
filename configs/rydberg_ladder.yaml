# A probe, a control laser and a radio-frequency field climb the ladder s - p - d - f of Rb-87. A
# moving atom sees both lasers shifted. The model is the third example of Nagib and Walker,
# Phys. Rev. Research 7, 033076 (2025), without modulation.
description: Probe absorption of a four-level Rydberg ladder against the atom's velocity

spaces:
  atom: {levels: [s, p, d, f]}

parameters:                   # times are in us and lengths in um, so velocities are in m/s
  Delta: 0                    # one-photon detuning
  delta: 0                    # two-photon detuning
  k_one: 2*pi / 0.780         # wavenumber of the one-photon transition
  k_two: -2*pi / 1.248        # and of the two-photon one, with opposed beams
  Omega_probe: 2*pi * 2
  Omega_control: 2*pi * 1
  Omega_rf: 2*pi * 1
  Gamma: 2*pi * 6

hamiltonian:
  - (k_one*v - Delta) * |p><p|
  - (k_two*v - delta) * (|d><d| + |f><f|)
  - (Omega_probe * |p><s| + Omega_control * |d><p| + Omega_rf * |f><d|) / 2 + h.c.

lindblad:
  - {rate: Gamma, operator: "|s><p|"}

observables:
  absorption: im(rho(s, p))
  rydberg: expect(|d><d| + |f><f|)

sweep:
  v: {from: -10, to: 10, points: 2001}

units:
  v: m/s
