# A coupling laser opens a window of transparency for the probe. Microwaves at 37.4 GHz, between two
# Rydberg levels, split it by their Rabi frequency: 9.3 MHz for each V/m, which measures the field.
# Rydberg levels need the extra `arc`. Leave out a lifetime, and ARC takes some seconds to find it.
description: Rydberg EIT in caesium, split by a microwave field

atom:
  species: Cs
  levels:
    g: 6S1/2
    e: 6P3/2
    r: {state: 47S1/2, lifetime: 50 us}
    p: {state: 47P1/2, lifetime: 89 us}

beams:
  probe:                       # 852 nm; all three fields are polarized along x
    couples: [g, e]
    line: {g: 4, e: 5}
    weak: true
  coupling:                    # 510 nm
    couples: [e, r]
    line: {e: 5}
    detuning: detuning MHz
    direction: -z
    power: 100 mW
    waist: 0.2 mm
  microwave:
    couples: [r, p]
    field: E V/m

cell:
  temperature: 22 C
  length: 20 mm
  transit: 200 kHz

observables:
  transmission: transmission(probe)

sweep:
  E: [0, 1, 3]
  detuning: {from: -25, to: 25, points: 201}
