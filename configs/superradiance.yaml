# Thirty atoms share a cavity that empties at once. Once the pump outruns their own decay, their
# dipoles lock, and the power grows as N^2. Near pump = N the pump's own noise unlocks them again.
description: A superradiant laser of identical atoms, through both its thresholds

spaces:
  atoms: {dicke: N}

parameters:
  N: 30

lindblad:
  cavity: Jm(atoms)                                           # all atoms together
  repump: {rate: pump, operator: sigmap(atoms), each: true}   # every atom by itself
  decay: {rate: 0.25, operator: sigmam(atoms), each: true}

observables:
  power: current(cavity)
  inversion: 2 * Jz(atoms) / N

sweep:
  pump: {from: 0.05, to: 200, points: 121, scale: log}

units:
  pump: cavity rate
  power: cavity rate
