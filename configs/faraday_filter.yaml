# A cell in an axial field lies between crossed polarizers, which block all light far from the line.
# In the wings of each line the vapour turns the polarization and absorbs little, so light passes.
description: A Faraday filter on the D1 line of caesium

atom:
  species: Cs
  levels: {g: 6S1/2, e: 6P1/2}
  magnetic_field: {z: B G}

beams:
  light:                       # along z and polarized along x, which are the defaults
    couples: [g, e]
    detuning: detuning GHz     # from the centre of gravity of the line
    weak: true

cell:
  temperature: temperature C
  length: 75 mm

parameters:
  B: 45
  temperature: 68

observables:
  filter: transmission(light, y)    # behind the crossed polarizer
  cell_alone: transmission(light)

sweep:
  detuning: {from: -8, to: 9, points: 1701}
