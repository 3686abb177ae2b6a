# A strongly driven atom fluoresces at the laser's frequency and one Rabi frequency to either side.
# The spectrum leaves out the elastic peak, which is a delta function.
description: The Mollow triplet of resonance fluorescence

spaces:
  atom: {levels: [g, e]}

operators:
  lower: "|g><e|"

parameters:
  Delta: 0      # laser frequency minus atomic frequency
  Gamma: 1

hamiltonian:
  - -Delta * dag(lower)*lower
  - Omega/2 * (lower + dag(lower))

lindblad:
  - {rate: Gamma, operator: lower}

observables:
  fluorescence: spectrum(dag(lower), lower, w)

sweep:
  Omega: [1, 4, 8]
  w: {from: -12, to: 12, points: 481}    # measured from the laser's frequency

units:
  Omega: Γ
  w: Γ
  fluorescence: 1/Γ

labels:         # for plots
  Omega: '$\Omega$'
  w: '$\omega - \omega_L$'
