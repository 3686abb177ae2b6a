description: Heat through a qubit and a cavity, from weak to ultrastrong coupling

# Once g nears the cavity's frequency, even the ground state holds photons. A jump sqrt(kappa) * a
# would pump it. Baths act between the true eigenstates instead, and no heat flows at equilibrium.
spaces:
  cavity: {boson: 24}
  qubit: {spin: 0.5}

operators:
  a: destroy(cavity)

parameters:                # in units of the cavity's frequency
  w_q: 0.8
  kappa: 0.02
  gamma: 0.01
  T_line: 0.4
  T_substrate: 0.1

hamiltonian:
  - dag(a)*a + w_q/2 * sigmaz(qubit)
  - g * sigmax(qubit) * (a + dag(a))

baths:
  line: {operator: a + dag(a), density: kappa * w, temperature: T_line, secular: true}
  substrate: {operator: sigmax(qubit), density: gamma * w, temperature: T_substrate, secular: true}

observables:
  photons: dag(a)*a
  flow: heat(substrate)

sweep:
  g: {from: 0.05, to: 1.2, points: 116}
