# A qubit that never decays shifts a warm cavity up or down. Each of its levels has a steady state,
# and `initial` gives their shares, which are also those of the cavity's two lines.
description: The spectrum of a cavity that reads a prepared qubit

spaces:
  qubit: {levels: [g, e]}
  cavity: {boson: 10}

operators:
  a: destroy(cavity)

parameters:
  chi: 2
  kappa: 1
  n_th: 0.1

hamiltonian: chi * (|e><e| - |g><g|) * dag(a)*a

lindblad:
  out: {rate: kappa * (1 + n_th), operator: a}
  back: {rate: kappa * n_th, operator: dag(a)}

initial: 3 * |g><g| + |e><e|    # the cavity forgets how it started

observables:
  light: spectrum(dag(a), a, w)

sweep:
  w: {from: -6, to: 6, points: 241}    # measured from the bare cavity's frequency

units:
  w: kappa
  light: 1/kappa
