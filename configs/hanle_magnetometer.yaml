# Circular light pumps the atoms' spin along z, where they absorb less. A field along x turns the
# spin away, so the cell is clearest at zero field. Fy is odd in that field, and tells its sign.
# A stray field along the beam holds the spin in place: the resonance widens, and the slope falls.
description: The zero-field resonance of a Hanle magnetometer in Rb-87

atom:
  species: Rb87
  levels: {g: 5S1/2, e: 5P1/2}
  magnetic_field: {x: Bx nT, z: Bz nT}

beams:
  laser:
    couples: [g, e]
    line: {g: 2, e: 1}
    polarization: sigma+
    intensity: 0.1 mW/cm^2

cell:                          # a buffer gas holds the atoms in the light, and widens the line
  temperature: 60 C
  length: 10 mm
  broadening: 2 GHz
  transit: 200 Hz              # stands for all relaxation of the ground state
  doppler: false

observables:
  optical_depth: optical_depth(laser)
  spin_y: Fy(g)

sweep:
  Bz: [0, 50, 100]
  Bx: {from: -300, to: 300, points: 201}
