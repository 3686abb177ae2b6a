description: Coulomb diamonds of a quantum dot in a magnetic field

# Inside the central diamond the dot holds one electron, and no second can pass. The lines outside it
# are where a lead's chemical potential meets the energy of adding one.
spaces:
  up: {fermion: 1}
  down: {fermion: 1}

parameters:                # in units of the charging energy
  zeeman: 0.25
  T: 0.02
  Gamma: 0.002

hamiltonian:
  - -gate * (number(up) + number(down)) + number(up) * number(down)
  - zeeman/2 * (number(up) - number(down))

x-leads:
  - &source {density: Gamma, temperature: T, chemical_potential: bias/2, secular: true}
  - &drain {density: Gamma, temperature: T, chemical_potential: -bias/2, secular: true}

baths:                     # each spin has a lead of its own on each side
  source_up: {<<: *source, operator: destroy(up)}
  source_down: {<<: *source, operator: destroy(down)}
  drain_up: {<<: *drain, operator: destroy(up)}
  drain_down: {<<: *drain, operator: destroy(down)}

observables:
  conductance: diff(current(drain_up + drain_down), bias)

sweep:
  bias: {from: -1.6, to: 1.6, points: 65}
  gate: {from: -0.7, to: 1.7, points: 73}
