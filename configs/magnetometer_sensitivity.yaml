# Weak pumping leaves the atoms unpolarized and strong pumping broadens their resonance, so the
# slope at zero field has a best rate. The model is that of magnetometer.yaml. Find the rate with:
#   steadysweep optimize magnetometer_sensitivity.yaml --maximize slope
description: Zero-field slope of the Rb-87 magnetometer against its pumping rate

spaces:
  electron: {spin: 1/2}
  nucleus: {spin: 3/2}

operators:
  Sx: Jx(electron)
  Sy: Jy(electron)
  Sz: Jz(electron)
  S_dot_I: Jx(electron)*Jx(nucleus) + Jy(electron)*Jy(nucleus) + Jz(electron)*Jz(nucleus)

parameters:                # times are in ms
  omega_0: 2*pi * 6.835e6  # ground-state hyperfine splitting
  Omega_z: 2*pi            # Larmor frequency of the bias field
  Omega_y: 0               # Larmor frequency of the field to be measured
  R: 2                     # optical pumping rate
  Gamma: 0.1               # spin randomization by collisions

hamiltonian:
  - omega_0 / (3/2 + 1/2) * S_dot_I
  - Omega_z * Sz + Omega_y * Sy

lindblad:
  pumping: {rate: R, operator: Jp(electron)}
  scattering: {rate: R, operator: Sz}
  collisions_x: {rate: Gamma, operator: Sx}
  collisions_y: {rate: Gamma, operator: Sy}
  collisions_z: {rate: Gamma, operator: Sz}

observables:
  slope: diff(Sx, Omega_y)    # the parameter of a derivative need not be swept

sweep:
  R: {from: 0.1, to: 100, points: 151, scale: log}

units:
  R: 1/ms
  slope: ms/rad
