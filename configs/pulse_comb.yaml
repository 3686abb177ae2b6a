# Short square pulses hit an atom whose coherence outlives the time between them. They add up where
# the detuning is a multiple of the repetition rate, so the atom sees a comb of lines.
# No number of harmonics holds a square edge: the state comes from the propagator over one period.
description: An atom under a train of square pulses

spaces:
  atom: {levels: [g, e]}

parameters:
  rep: 1          # angular repetition rate
  duty: 0.02      # the share of a period for which the light is on
  Gamma: 0.05
  gate: (1 + sign(cos(rep*t) - cos(pi*duty))) / 2
  Omega: area * rep / (2*pi*duty)

hamiltonian:
  - -Delta * |e><e|
  - Omega * gate / 2 * |g><e| + h.c.

lindblad:
  - {rate: Gamma, operator: "|g><e|"}

floquet: {frequency: rep}

observables:
  excited: mean(|e><e|)

sweep:
  area: [0.2, 1]    # of one pulse, in radians
  Delta: {from: -2.5, to: 2.5, points: 401}

units:
  Delta: rep
