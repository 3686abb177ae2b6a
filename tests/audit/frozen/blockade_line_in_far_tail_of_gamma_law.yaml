description: blockade, gamma
spaces:
  q: {levels: 3}
operators:
  H0:
    matrix:
    - [0, 1.0842862351450682e-05, 0]
    - [1.0842862351450682e-05, 0, 1.5334122992366186e-05]
    - [0, 1.5334122992366186e-05, 1.8039763021101687]
  C00:
    matrix:
    - [0, 1.0, 0]
    - [0, 0, 1.4142135623730951]
    - [0, 0, 0]
  H1:
    matrix:
    - [0, 0, 0]
    - [0, -1.0, 0]
    - [0, 0, -2.0]
  A_photons:
    matrix:
    - [0, 0, 0]
    - [0, 1.0, 0]
    - [0, 0, 2.0]
  A_pairs:
    matrix:
    - [0, 0, 0]
    - [0, 0, 0]
    - [0, 0, 2.0]
  A_field:
    matrix:
    - [0, 1.0, 0]
    - [0, 0, 1.4142135623730951]
    - [0, 0, 0]
hamiltonian: H0 + v * H1
lindblad:
- {rate: '0.0941828842607782', operator: C00}
observables: {photons: A_photons, pairs: A_pairs, field: A_field, g2: pairs / photons^2}
tolerance: 1.0e-08
sweep:
  middle: [-2.7826665353135147, 131069.21733346468]
parameters: {v: 0, middle: -2.7826665353135147, width: 2499546.28836108}
distribution:
  v: {type: gamma, a: 2.5, loc: middle, scale: width}
x-audit:
  engine: auto
  worst: refused
  points: [0, 1]
  right:
    photons:
      values: [2.786246619283742e-23-1.8832195978570393e-162j, 1.397624226783102e-23-1.7487402515174957e-162j]
      errors: 1.0e-70
    pairs:
      values: [1.0003428651822758e-33+3.782333584600204e-169j, 3.6772228476482924e-45+3.512235977466212e-169j]
      errors: 1.0e-70
    field:
      values: [2.891961244533958e-12-1.2100898008304795e-19j, 2.6854461385722484e-12-6.06999685712884e-20j]
      errors: 1.0e-70
    g2:
      values: [1288575203668.7014+4.873892670059834e-124j, 18.82517878424584+1.798054481537529e-123j]
      errors: 1.0e-70
