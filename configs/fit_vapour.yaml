# The data that goes with this config is synthetic. To fit it:
#   steadysweep init fit_vapour > fit_vapour.yaml
#   steadysweep init fit_vapour.csv > fit_vapour.csv
#   steadysweep fit fit_vapour.yaml fit_vapour.csv --average --free temperature,centre,depth,power
description: A vapour's temperature from a fit to a synthetic absorption scan

spaces:
  atom: {levels: [g, e]}

parameters:              # times are in us and lengths in um, so velocities are in m/s
  temperature: 280       # these four are first guesses
  centre: 0
  depth: 50              # the optical depth that the vapour would have at rest
  power: 1
  v: 0
  Gamma: 2*pi * 5.22     # the D2 line of caesium
  k: 2*pi / 0.852
  Omega: 2*pi * 0.1

hamiltonian:
  - (k*v - 2*pi*(detuning - centre)) * |e><e|
  - Omega/2 * |e><g| + h.c.

lindblad:
  - {rate: Gamma, operator: "|g><e|"}

observables:
  signal: power * exp(-depth * Gamma/Omega * im(rho(g, e)))

sweep:
  detuning: {from: -700, to: 700, points: 141}

distribution:
  v:
    type: gaussian
    sigma: sqrt(kB * temperature / (132.905 * amu))

units:
  detuning: MHz
  centre: MHz
  temperature: K
  power: V
  signal: V
