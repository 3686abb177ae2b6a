# A weak probe crosses a cell of natural rubidium. The outer dips are those of Rb-87, from F = 2 and
# F = 1, and the inner ones those of Rb-85, from F = 3 and F = 2. The Doppler width hides the excited
# hyperfine levels. The saturated vapour grows four to five times as dense with each 15 C.
description: The D2 spectrum of a rubidium cell at three temperatures

atom:
  species: Rb                  # both isotopes, in their natural abundance
  levels: {g: 5S1/2, e: 5P3/2}

beams:
  probe:
    couples: [g, e]
    line: {isotope: Rb87, g: 2, e: 3}    # the detuning is counted from this transition
    detuning: detuning GHz
    weak: true

cell:
  temperature: temperature C
  length: 50 mm

observables:
  transmission: transmission(probe)

sweep:
  temperature: [20, 35, 50]
  detuning: {from: -1.5, to: 8, points: 951}
