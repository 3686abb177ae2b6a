# A cavity that gains and loses photons only in pairs keeps its parity. From the vacuum it settles
# into an even cat, whose fringes are negative. Any loss of single photons would wash them out.
description: The Wigner function of a cat state

spaces:
  cavity: {boson: 30}

operators:
  a: destroy(cavity)

parameters:
  alpha: 2

lindblad:
  - a^2 - alpha^2

initial: "|0><0|"

observables:
  W: wigner(cavity, x, p)

sweep:
  x: {from: -5, to: 5, points: 151}
  p: {from: -5, to: 5, points: 151}
