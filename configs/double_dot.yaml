# An electron swings between two dots on its way from source to drain. The swing shows in the noise
# of the current, at the splitting of the two levels.
description: The noise spectrum of a double quantum dot

spaces:
  dots: {levels: [empty, L, R]}

parameters:
  hop: 1

hamiltonian:
  - detuning/2 * (|L><L| - |R><R|)
  - hop * |L><R| + h.c.

lindblad:
  source: {rate: 1.2, operator: "|L><empty|"}
  drain: {rate: 0.5, operator: "|empty><R|"}

observables:
  fano: noise(drain, w) / current(drain)

sweep:
  detuning: [0, 1.5, 3]
  w: {from: 0, to: 6, points: 301}

units:
  detuning: hop
  w: hop
