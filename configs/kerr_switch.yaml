# A detuned Kerr cavity stays dim as its drive grows, and then jumps to a bright branch. A Fock space
# that ends below that branch would miss the jump, so its size is left to the solver.
description: The switching of a bistable cavity, with an automatic Fock size

spaces:
  cavity: {boson: auto}

operators:
  a: destroy(cavity)

hamiltonian:
  - -3 * dag(a)*a + 0.15 * dag(a)^2 * a^2
  - drive * (a + dag(a))

lindblad: a

observables:
  photons: dag(a)*a

sweep:
  drive: {from: 0.5, to: 4, points: 141}

units:
  drive: linewidth
