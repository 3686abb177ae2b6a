description: exceptional, laplace
spaces:
  q: {levels: 3}
operators:
  H0:
    matrix:
    - [0, 0.0032228355294899643, 0]
    - [0.0032228355294899643, 0, 0.249755859375]
    - [0, 0.249755859375, 0]
  C00:
    matrix:
    - [0, 1.0, 0]
    - [0, 0, 0]
    - [0, 0, 0]
  C01:
    matrix:
    - [0, 0, 1.0]
    - [0, 0, 0]
    - [0, 0, 0]
  H1:
    matrix:
    - [0, 0, 0]
    - [0, 1.0, 0]
    - [0, 0, 1.0]
  A_ground:
    matrix:
    - [1.0, 0, 0]
    - [0, 0, 0]
    - [0, 0, 0]
  A_top:
    matrix:
    - [0, 0, 0]
    - [0, 0, 0]
    - [0, 0, 1.0]
  A_absorption:
    matrix:
    - [0, 0.0-1.0j, 0]
    - [0.0+1.0j, 0, 0]
    - [0, 0, 0]
  A_coherence:
    matrix:
    - [0, 0, 0]
    - [0, 0, 0]
    - [1.0, 0, 0]
hamiltonian: H0 + v * H1
lindblad:
- {rate: '1.0', operator: C00}
- {rate: '0.0009765625', operator: C01}
observables: {ground: A_ground, top: A_top, absorption: A_absorption, coherence: A_coherence}
tolerance: 1.0e-08
sweep:
  middle: [0, 16384.0]
parameters: {v: 0, middle: 0, width: 345049.1385092835}
distribution:
  v: {type: laplace, loc: middle, scale: width}
x-audit:
  engine: dense
  worst: warned
  points: [0, 1]
  right:
    ground:
      values: [0.999999999811433-1.9136411483110946e-152j, 0.9999999998201764-1.971282513071689e-152j]
      errors: 1.0e-70
    top:
      values: [9.409978349881266e-11+3.2979728604360196e-150j, 8.973609774026046e-11+3.370315337073395e-150j]
      errors: 1.0e-70
    absorption:
      values: [-2.9340363570843988e-08+1.0263167426368294e-147j, -2.7980047019607405e-08+1.0488294587058539e-147j]
      errors: 1.0e-70
    coherence:
      values: [-9.04820570849748e-14-3.786609870658742e-148j, -1.5596031439961298e-14-1.0126275951856815e-14j]
      errors: 1.0e-70
