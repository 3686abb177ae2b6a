# Two circular beams, one from each ground F, trap the atoms in a dark state when their frequencies
# differ by the hyperfine splitting. A small field moves the other such resonances 70 kHz away, and
# leaves that between the two mF = 0. A clock locks to the zero of its slope. More light makes the
# resonance deeper, but also wider.
description: The dark resonance of an Rb-87 clock

atom:
  species: Rb87
  levels:                      # beams from two F of one state need a level each
    g1: {state: 5S1/2, F: 1}
    g2: {state: 5S1/2, F: 2}
    e: 5P1/2
  magnetic_field: {z: 50 mG}

beams:
  upper_sideband:
    couples: [g1, e]
    line: {g1: 1, e: 2}
    detuning: raman Hz
    polarization: sigma+
    intensity: intensity uW/cm^2
  lower_sideband:
    couples: [g2, e]
    line: {g2: 2, e: 2}
    polarization: sigma+
    intensity: intensity uW/cm^2

cell:                          # a buffer gas holds the atoms in the light, and widens the line
  temperature: 50 C
  length: 10 mm
  broadening: 500 MHz
  transit: 100 Hz              # stands for all relaxation of the ground state
  doppler: false

observables:
  optical_depth: (optical_depth(upper_sideband) + optical_depth(lower_sideband)) / 2
  error_signal: diff(optical_depth, raman)

sweep:
  intensity: [5, 15, 45]
  raman: {from: -1200, to: 1200, points: 241}

units: {error_signal: 1/Hz}
