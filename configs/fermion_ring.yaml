# Electrons cross a ring of three sites by two paths, which a magnetic flux makes interfere. Their
# repulsion tells one path from the other, and so weakens the fringes.
description: Aharonov-Bohm fringes in the current of interacting fermions

spaces:
  c: {fermion: 3}

hamiltonian:
  - create(c[0]) * destroy(c[1]) + create(c[1]) * destroy(c[2]) + h.c.
  - exp(1j * flux) * create(c[2]) * destroy(c[0]) + h.c.
  - V * number(c[1]) * (number(c[0]) + number(c[2]))

lindblad:
  source: {rate: 2, operator: "create(c[0])"}
  drain: {rate: 2, operator: "destroy(c[2])"}

observables:
  flow: current(drain)

sweep:
  V: [0, 2, 6]
  flux: {from: -pi, to: pi, points: 101}

units:
  V: hopping
  flux: rad
  flow: hopping
