description: noise, linear, of dephasing, lorentzian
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
    - [0, -0.37040859014023275-0.3358533554251395j]
    - [-0.37040859014023275+0.3358533554251395j, 0]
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
parameters: {x: 0.832, middle: -0.7, width: 31.8, y: 0.451}
hamiltonian: [(1.44 + x) * H_detuning, (0.91) * H_drive, (y) * H_shift]
lindblad:
  decay: {rate: '1.44', operator: C_decay}
  dephasing: {rate: '0.000554', operator: C_dephasing}
observables: {top: P, flow: current(dephasing), shot: noise(dephasing), excess: shot - flow / 2}
sweep:
  y: [0, 10.9]
distribution:
  x: {type: lorentzian, center: middle, hwhm: width}
tolerance: 1.0e-08
x-audit:
  engine: krylov
  worst: warned
  points: [0, 1]
  right:
    top:
      values: [0.006540383738212016, 0.09220576524532999]
      errors: [4.3e-15, 3.5e-16]
    flow:
      values: [3.623372590969457e-06, 5.108199394591281e-05]
      errors: [2.4e-18, 1.9e-19]
    shot:
      values: [3.6252042714717876e-06, 5.110067152037953e-05]
      errors: [2.3e-18, 2.1e-19]
    excess:
      values: [1.8135179759870589e-06, 2.555967454742312e-05]
      errors: [1.1e-18, 1.1e-19]
