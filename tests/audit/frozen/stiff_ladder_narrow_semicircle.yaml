description: stiff, semicircular
spaces:
  q: {levels: 3}
operators:
  H0:
    matrix:
    - [0, 0, 0]
    - [0, 2.0759006191865716, 0.17765748643397958-0.33737867057675736j]
    - [0, 0.17765748643397958+0.33737867057675736j, 0.8935038395694566]
  C00:
    matrix:
    - [0, 1.0, 0]
    - [0, 0, 0]
    - [0, 0, 0]
  C01:
    matrix:
    - [0, 0, 0]
    - [0, 0, 1.0]
    - [0, 0, 0]
  H1:
    matrix:
    - [0, 0.888327487644055-0.4592104906205882j, 0]
    - [0.888327487644055+0.4592104906205882j, 0, 0]
    - [0, 0, 0]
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
- {rate: '1.1395437043013166e-08', operator: C01}
observables: {ground: A_ground, top: A_top, absorption: A_absorption, coherence: A_coherence}
tolerance: 1.0e-08
sweep:
  width: [1.1595921259267214e-06, 1.4494901574084017e-07, 1.1324141854753139e-09, 1.1058732280032362e-12]
parameters: {v: 0, middle: 0, width: 1.1595921259267214e-06}
distribution:
  v: {type: semicircular, loc: middle, scale: width}
x-audit:
  engine: dense
  worst: warned
  points: [0, 1, 2, 3]
  right:
    ground:
      values: [0.9999999999998984+2.654453060919095e-149j, 0.9999999999999984+2.6532287354832876e-149j,
        1.0+2.652229773885649e-149j, 1.0+2.653342203796635e-149j]
      errors: 1.0e-70
    top:
      values: [1.565576084003397e-14-7.089361688673592e-149j, 2.446212631245151e-16-7.087452352678146e-149j,
        1.4930497016876157e-20-7.087452353446405e-149j, 1.4238831536174924e-26-7.087452354356847e-149j]
      errors: 1.0e-70
    absorption:
      values: [0, 0, 0, 0]
      errors: 1.0e-70
    coherence:
      values: [0, 0, 0, 0]
      errors: 1.0e-70
