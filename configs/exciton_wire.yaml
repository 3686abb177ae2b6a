# One excitation hops along 40 molecules in a field, which tilts their energies and so traps it near
# its start. Some dephasing frees it, and too much freezes it. Of 2^40 states, 41 are kept.
description: Transport that noise assists, along a chain with one excitation

spaces:
  q: {spin: 1/2, copies: n}
excitations: 1

parameters:
  n: 40
  tilt: 0.3

hamiltonian:
  - sum(tilt * i * sigmap(q[i]) * sigmam(q[i]) for i in range(n))
  - sum(sigmap(q[i+1]) * sigmam(q[i]) for i in range(n - 1)) + h.c.

lindblad:
  absorb: {rate: 0.1, operator: "sigmap(q[0])"}
  trap: {rate: 2, operator: "sigmam(q[n-1])"}
  lose: {rate: 0.002, operator: "sigmam(q[i])", for: i in range(n)}
  jostle: {rate: dephasing / 4, operator: "sigmaz(q[i])", for: i in range(n)}

observables:
  efficiency: current(trap) / current(absorb)

sweep:
  dephasing: {from: 0.003, to: 30, points: 81, scale: log}

units:
  dephasing: hopping
