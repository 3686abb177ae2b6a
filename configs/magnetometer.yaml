# Light pumps the electron spin along z, and a field along y tips it towards x. The model is the
# second example of Nagib and Walker, Phys. Rev. Research 7, 033076 (2025).
description: Signal and slope of an optically pumped Rb-87 magnetometer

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
  signal: expect(Sx)
  slope: diff(signal, Omega_y)    # exact, not a finite difference

sweep:
  Omega_y: {from: -40, to: 40, points: 321}

units:
  Omega_y: rad/ms
  slope: ms/rad
