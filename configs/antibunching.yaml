# An atom that has just sent out a photon is in its ground state, and cannot send another at once.
# So g2 starts at zero, and under a strong drive it rings at the Rabi frequency on its way to one.
description: Photon antibunching in resonance fluorescence

spaces:
  atom: {levels: [g, e]}

operators:
  lower: "|g><e|"
  excited: "|e><e|"

hamiltonian: Omega/2 * (lower + dag(lower))

lindblad:
  - lower

observables:
  g2: correlation(dag(lower), excited, lower, tau) / expect(excited)^2

sweep:
  Omega: [0.25, 2, 6]
  tau: {from: 0, to: 8, points: 321}

units:
  Omega: Gamma
  tau: 1/Gamma
