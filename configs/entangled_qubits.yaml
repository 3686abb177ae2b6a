# Two qubits with opposite detunings decay into one waveguide. A common drive pumps them into a dark
# state that is close to the singlet, until their own slow decay spoils it.
description: Two qubits entangled by their common decay

spaces:
  left: {spin: 0.5}
  right: {spin: 0.5}

parameters:
  delta: 0.3
  gamma: 0.002    # out of the waveguide

hamiltonian:
  - delta/2 * (sigmaz(left) - sigmaz(right))
  - Omega/2 * (sigmax(left) + sigmax(right))

lindblad:
  - sigmam(left) + sigmam(right)
  - {rate: gamma, operator: sigmam(left)}
  - {rate: gamma, operator: sigmam(right)}

observables:
  C: concurrence(left, right)
  N: negativity(left)
  mutual: entropy(left) + entropy(right) - entropy()
  P: purity(left)

sweep:
  Omega: {from: 0.03, to: 30, points: 121, scale: log}

labels:
  C: Concurrence
  N: Negativity
  mutual: Mutual information (nats)
  P: Purity of one qubit

units:
  Omega: Gamma
