# Electrons tunnel one at a time from a source, through one level, to a drain. The level holds only
# one, which spaces them out: the Fano factor falls from 1 to 1/2 where the two barriers are equal.
description: Current and shot noise of a single-level quantum dot

spaces:
  dot: {levels: [empty, occupied]}

parameters:
  Gamma_out: 1

lindblad:       # jumps with names can be counted
  enter: {rate: Gamma_in, operator: "|occupied><empty|"}
  leave: {rate: Gamma_out, operator: "|empty><occupied|"}

observables:
  occupation: rho(occupied, occupied)
  flow: current(leave)
  fano: noise(leave) / flow

sweep:
  Gamma_in: {from: 0.01, to: 100, points: 81, scale: log}

units:
  Gamma_in: Gamma_out
  flow: Gamma_out
