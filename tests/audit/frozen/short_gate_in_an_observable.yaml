description: pulses, gate in an observable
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
    - [0, -0.49944592385101877-0.0235323001128741j]
    - [-0.49944592385101877+0.0235323001128741j, 0]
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
parameters: {x: 0.918, w: 3.68, a: 0.755}
hamiltonian: [(0.564 + x) * H_detuning, (1.81 + a * 1/(1.5 + cos(w*t + 4.72))) * H_drive, (0.104) * H_shift]
lindblad:
  decay: {rate: '1.32', operator: C_decay}
  dephasing: {rate: '0.0106', operator: C_dephasing}
observables: {top: P, dipole: X, gated: (1 + sign(cos(w*t - 3.63) - 0.9999896))/2 * top, tone: 'harmonic((1
    + sign(cos(w*t - 3.63) - 0.9999896))/2 * dipole, 1)'}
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
      values: [0.1677616423746873, 0.10150399439038083]
      errors: [1.1e-15, 1.1e-15]
    dipole:
      values: [0.49321255382037293, -0.22780439099984434]
      errors: [1.2e-15, 1.1e-15]
    gated:
      values: [0.00014728753212754766, 0.00012108554973416328]
      errors: [1.1e-15, 1.1e-15]
    tone:
      values: [-0.0005476859932139231+0.0002910115519916758j, 9.932786889717878e-05-5.2777752665626256e-05j]
      errors: [1.1e-15, 1.1e-15]
