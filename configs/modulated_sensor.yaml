# The ladder of rydberg_ladder.yaml with a control field that oscillates, as in Nagib and Walker,
# Phys. Rev. Research 7, 033076 (2025). The field's sign does not matter to the probe, whose
# absorption therefore beats at twice the modulation frequency.
# `steadysweep solve` treats an atom at rest, and `steadysweep average` the warm vapour.
description: A Rydberg sensor with a modulated control field, at rest or Doppler averaged

spaces:
  atom: {levels: [s, p, d, f]}

parameters:                   # times are in us and lengths in um, so velocities are in m/s
  v: 0
  v_thermal: 169.5
  k_one: 2*pi / 0.780         # wavenumber of the one-photon transition
  k_two: -2*pi / 1.248        # and of the two-photon one, with opposed beams
  Omega_probe: 2*pi * 2
  Omega_control: 2*pi * 1
  Omega_rf: 2*pi * 1
  Gamma: 2*pi * 6
  omega: 2*pi * 1             # angular frequency of the modulation

hamiltonian:
  - k_one*v * |p><p|
  - (k_two*v - 2*pi*detuning) * (|d><d| + |f><f|)
  - (Omega_probe * |p><s| + Omega_rf * |f><d|) / 2 + h.c.
  - Omega_control * cos(omega*t) / 2 * |d><p| + h.c.

lindblad:
  - {rate: Gamma, operator: "|s><p|"}

floquet:
  frequency: omega            # with no `order`, harmonics are added until the result settles

observables:
  absorption: mean(im(rho(s, p)))
  signal: peak_to_peak(im(rho(s, p)))

sweep:
  detuning: {from: -3, to: 3, points: 61}    # from the two-photon resonance

distribution:
  v: {type: gaussian, sigma: v_thermal}

units:
  detuning: MHz
  v: m/s
