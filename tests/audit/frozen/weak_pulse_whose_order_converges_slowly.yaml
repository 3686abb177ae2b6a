description: pulses, pulse in detuning
spaces:
  q: {levels: 2}
operators:
  H_detuning:
    matrix:
    - [0, 0]
    - [0, 1.0]
  H_drive:
    matrix:
    - [0, 0.5]
    - [0.5, 0]
  H_shift:
    matrix:
    - [0, -0.34868459709606797-0.3583560404792317j]
    - [-0.34868459709606797+0.3583560404792317j, 0]
  C_decay:
    matrix:
    - [0, 1.0]
    - [0, 0]
  C_dephasing:
    matrix:
    - [0, 0]
    - [0, 1.0]
  G:
    matrix:
    - [1.0, 0]
    - [0, 0]
  P:
    matrix:
    - [0, 0]
    - [0, 1.0]
  X:
    matrix:
    - [0, 0.6+0.8j]
    - [0.6-0.8j, 0]
  down:
    matrix:
    - [0, 1.0]
    - [0, 0]
  up:
    matrix:
    - [0, 0]
    - [1.0, 0]
parameters: {x: 0.825, w: 3.01, a: 0.253}
hamiltonian: [(1.35 + x + a * exp(-2*sin((w*t - 4.26)/2)^2 / 0.0186^2)) * H_detuning, (0.172) * H_drive,
  (0.131) * H_shift]
lindblad:
  decay: {rate: '1.38', operator: C_decay}
  dephasing: {rate: '0.0276', operator: C_dephasing}
observables: {top: P, dipole: X}
sweep:
  x: [-3.0, 3.0]
tolerance: 1.0e-08
floquet: {frequency: w}
x-audit:
  engine: auto
  worst: warned
  points: [0, 1]
  right:
    top:
      values: [0.0012133357737215723, 0.00020092051603007823]
      errors: [1.1e-15, 1.1e-15]
    dipole:
      values: [0.012737636004720384, 0.010356778053040364]
      errors: [1.1e-15, 1.1e-15]
