# A coupling laser opens a transparency window for the probe. A radio-frequency field between two
# Rydberg levels splits the window by its Rabi frequency, which measures the field.
# Run it with `steadysweep average`, to include every velocity in the cell.
description: Rydberg EIT and its Autler-Townes splitting in a warm rubidium vapour

spaces:
  atom: {levels: [g, e, r, s]}    # ground, intermediate and two Rydberg levels

parameters:                       # times are in us and lengths in um, so velocities are in m/s
  v: 0
  k_probe: 2*pi / 0.780
  k_coupling: 2*pi / 0.480        # this beam runs against the probe
  Omega_probe: 2*pi * 1
  Omega_coupling: 2*pi * 4
  Gamma_e: 2*pi * 6.07
  Gamma_rydberg: 2*pi * 0.1       # decay and transit, lumped as a return to the ground level
  temperature: 295                # K
  mass: 86.909 * amu              # kg
  depth: 60                       # optical depth that the cell would have with all atoms at rest

hamiltonian:
  - k_probe*v * |e><e|
  - ((k_probe - k_coupling)*v - 2*pi*detuning) * (|r><r| + |s><s|)
  - (Omega_probe * |e><g| + Omega_coupling * |r><e| + 2*pi*rf_rabi * |s><r|) / 2 + h.c.

lindblad:
  - {rate: Gamma_e, operator: "|g><e|"}
  - {rate: Gamma_rydberg, operator: "|g><r|"}
  - {rate: Gamma_rydberg, operator: "|g><s|"}

observables:
  absorption: Gamma_e/Omega_probe * im(rho(g, e))
  transmission: exp(-depth * absorption)

sweep:
  rf_rabi: [0, 10, 25]
  detuning: {from: -30, to: 30, points: 241}    # of the coupling laser

distribution:
  v:
    type: gaussian
    sigma: sqrt(kB * temperature / mass)

units:
  rf_rabi: MHz
  detuning: MHz
  v: m/s

labels:                           # for plots
  rf_rabi: RF Rabi frequency
  detuning: coupling laser's detuning
