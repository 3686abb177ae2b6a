# Start here. Run it with: steadysweep solve two_level.yaml
# The line is a Lorentzian: excited = Omega^2 / (4 Delta^2 + Gamma^2 + 2 Omega^2).
description: The resonance line of a driven two-level atom

spaces:
  atom: {levels: [g, e]}

parameters:
  Omega: 1      # Rabi frequency
  Gamma: 1      # decay rate of the excited level

hamiltonian:    # in the frame of the laser, with hbar = 1
  - -Delta * |e><e|
  - Omega/2 * |e><g| + h.c.

lindblad:
  - rate: Gamma
    operator: "|g><e|"    # YAML wants quotes around text that starts with a bar

observables:
  excited: rho(e, e)

sweep:
  Delta: {from: -5, to: 5, points: 201}    # laser frequency minus atomic frequency
