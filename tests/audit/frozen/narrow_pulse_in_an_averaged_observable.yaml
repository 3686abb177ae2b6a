description: pulses, pulse in an observable, uniform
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
    - [0, 0.2351265803338678+0.44126578297042385j]
    - [0.2351265803338678-0.44126578297042385j, 0]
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
parameters: {x: 0.673, w: 1.0, a: 0.275, middle: 0.848, width: 0.124}
hamiltonian: [(1.01 + x) * H_detuning, (0.154) * H_drive, (0.318) * H_shift]
lindblad:
  decay: {rate: '1.04', operator: C_decay}
  dephasing: {rate: 0.0139 + a * (1 + tanh(2*cos(w*t + 5.09))), operator: C_dephasing}
observables: {top: P, dipole: X, gated: exp(-2*sin((w*t - 0.723)/2)^2 / 0.00105^2) * top, tone: 'harmonic(exp(-2*sin((w*t
    - 0.723)/2)^2 / 0.00105^2) * dipole, 1)'}
distribution:
  x: {type: uniform, from: middle - width, to: middle + width}
tolerance: 1.0e-08
floquet: {frequency: w}
x-audit:
  engine: auto
  worst: warned
  points: [0]
  right:
    top:
      values: [0.01354554480224069]
      errors: 1.0017347234759769e-15
    dipole:
      values: [-0.1764129751983626]
      errors: 1.0832667268468868e-15
    gated:
      values: [5.436178624629166e-06]
      errors: 1.0000008470329473e-15
    tone:
      values: [-5.032897508635141e-05+4.440976589040215e-05j]
      errors: 1.0000546319835366e-15
