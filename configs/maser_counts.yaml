# A driven three-level atom between a hot and a cold bath. The net flow of quanta into the cold bath
# changes sign where the machine turns from a refrigerator into an engine, and so does its skew.
description: Cumulants of the net current through a three-level maser

spaces:
  atom: {levels: [g, l, u]}

parameters:
  n_hot: bose(3, T_hot)
  n_cold: bose(1, 0.8)

hamiltonian: 0.3 * |u><l| + h.c.

lindblad:
  out: {rate: 1 + n_cold, operator: "|g><l|"}
  back: {rate: n_cold, operator: "|l><g|"}
  hot_out: {rate: 0.5 * (1 + n_hot), operator: "|g><u|"}
  hot_back: {rate: 0.5 * n_hot, operator: "|u><g|"}

observables:
  cumulants: cumulant(out - back, order)

sweep:
  order: [1, 2, 3, 4]
  T_hot: {from: 0.5, to: 8, points: 76}
