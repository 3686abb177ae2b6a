# One laser gives a pump, and a weak probe that runs against it. Where both meet the same atoms, the
# probe finds fewer that absorb: at the two lines from F = 2 on the left, and the two from F = 1 on
# the right. Halfway between any two lines lies a crossover. It points down where the pump fills
# the sublevels that the probe reads, as in the middle, where the two beams act on different F.
description: Saturated absorption on the D1 line of potassium-39

atom:
  species: K39
  levels: {g: 4S1/2, e: 4P1/2}

beams:
  probe:
    couples: [g, e]
    detuning: detuning MHz     # from the centre of gravity of the line
    weak: true
  pump:
    couples: [g, e]
    detuning: detuning MHz
    direction: -z
    intensity: 2 mW/cm^2

cell:
  temperature: 55 C
  length: 75 mm
  transit: 50 kHz              # fresh atoms enter the beams at this rate

observables:
  transmission: transmission(probe)

sweep:
  detuning: {from: -280, to: 380, points: 331}
