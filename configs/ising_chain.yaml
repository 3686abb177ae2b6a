# Decay pulls every spin down, and a transverse field turns them against their coupling.
# Lengthen the chain with --set n=6. Each further spin makes four times as many unknowns.
description: An open Ising chain with decay, against its transverse field

spaces:
  site: {spin: 1/2, copies: n}

parameters:
  n: 4
  J: 1          # coupling of neighbours
  gamma: 1      # decay rate of each spin

operators:
  bonds: sum(sigmaz(site[k-1]) * sigmaz(site[k]) for k in range(1, n))
  total_x: sum(sigmax(site[k]) for k in range(n))
  total_z: sum(sigmaz(site[k]) for k in range(n))

hamiltonian: J*bonds + h*total_x

lindblad:
  - for: k in range(n)
    operator: sigmam(site[k])
    rate: gamma

observables:
  magnetization: total_z / n
  neighbour_correlation: bonds / (n - 1)

sweep:
  h: {from: 0, to: 4, points: 161}

units:
  h: J

labels:         # for plots
  magnetization: '$\langle \sigma^z_k \rangle$'
  neighbour_correlation: '$\langle \sigma^z_k \sigma^z_{k+1} \rangle$'
