description: exceptional, table
spaces:
  q: {levels: 3}
operators:
  H0:
    matrix:
    - [0, 6.376545396938172e-07, 0]
    - [6.376545396938172e-07, 0, 0.21875]
    - [0, 0.21875, 0]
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
- {rate: '0.125', operator: C01}
observables: {ground: A_ground, top: A_top, absorption: A_absorption, coherence: A_coherence}
tolerance: 1.0e-08
parameters: {v: 0, middle: 0, width: 1048576.0}
distribution:
  v: {type: table, file: exceptional_point_wide_table.table.csv}
x-audit:
  engine: dense
  worst: warned
  points: [0]
  right:
    ground:
      values: [1.0+4.7558669268896717e-150j]
      errors: 1.0e-70
    top:
      values: [6.700131299756584e-19-2.9680352647063285e-150j]
      errors: 1.0e-70
    absorption:
      values: [-1.9540663865798863e-12-6.732565583145048e-144j]
      errors: 1.0e-70
    coherence:
      values: [-4.60679454543051e-21-9.317703428695156e-19j]
      errors: 1.0e-70
