# A pumped emitter whose frequency is modulated, as a quantum dot's is by a sound wave. Its line
# splits into sidebands, of which the n-th has the weight J_n(depth)^2.
description: The emission spectrum of an emitter with a modulated frequency

spaces:
  dot: {levels: [g, e]}

parameters:
  w_m: 5          # angular frequency of the modulation
  Gamma: 1
  pump: 0.2

hamiltonian: depth * w_m * cos(w_m*t) * |e><e|

lindblad:
  emission: {rate: Gamma, operator: "|g><e|"}
  pumping: {rate: pump, operator: "|e><g|"}

floquet: {frequency: w_m}

observables:
  light: spectrum(|e><g|, |g><e|, w)

sweep:
  depth: [1, 2.4]    # the second empties the carrier
  w: {from: -20, to: 20, points: 401}    # measured from the emitter's mean frequency

units:
  w: Gamma
  light: 1/Gamma
