# `steadysweep solve` gives the natural line of an atom at rest, some 6 MHz wide.
# `steadysweep average` gives the Voigt profile of the vapour, about 500 MHz wide.
description: The absorption line of an atom, at rest or Doppler broadened

spaces:
  atom: {levels: [g, e]}

parameters:              # times are in us and lengths in um, so velocities are in m/s
  v: 0                   # velocity along the beam
  k: 2*pi / 0.780        # the D2 line of rubidium
  Gamma: 2*pi * 6.07
  Omega: 2*pi * 1
  temperature: 295       # K
  mass: 86.909 * amu     # kg

hamiltonian:
  - (k*v - 2*pi*detuning) * |e><e|
  - Omega/2 * |e><g| + h.c.

lindblad:
  - {rate: Gamma, operator: "|g><e|"}

observables:
  absorption: Gamma/Omega * im(rho(g, e))    # 1 for a weak resonant beam and an atom at rest

sweep:
  detuning: {from: -800, to: 800, points: 801}

distribution:
  v:
    type: gaussian
    sigma: sqrt(kB * temperature / mass)

units:
  detuning: MHz
  v: m/s
