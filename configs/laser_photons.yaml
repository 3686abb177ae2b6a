# One pumped atom in a good cavity. Below threshold the light is nearly thermal, and above it the
# photon number gathers into a peak, as in a coherent state.
description: The photon distribution of a one-atom laser

spaces:
  atom: {levels: [g, e]}
  mode: {boson: 45}

operators:
  a: destroy(mode)

hamiltonian: a * |e><g| + h.c.

lindblad:
  - {rate: 0.1, operator: a}
  - {rate: 0.1, operator: "|g><e|"}
  - {rate: pump, operator: "|e><g|"}

observables:
  P: population(mode, n)

sweep:
  pump: [0.2, 1, 2.5]
  n: {from: 0, to: 22, points: 23}

units:
  pump: g
