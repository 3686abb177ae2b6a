description: exceptional, gamma
spaces:
  q: {levels: 3}
operators:
  H0:
    matrix:
    - [0, 0.03068743285287286, 0]
    - [0.03068743285287286, 0, 0.24975585937514153]
    - [0, 0.24975585937514153, 0]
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
  middle: [0, 32.0]
parameters: {v: 0, middle: 0, width: 585.1144124411511}
distribution:
  v: {type: gamma, a: 2.5, loc: middle, scale: width}
x-audit:
  engine: auto
  worst: refused
  points: [0, 1]
  right:
    ground:
      values: [0.9999999964278998+1.908238326685184e-151j, 0.9999999979812697+1.7680419148390568e-151j]
      errors: 1.0e-70
    top:
      values: [2.3730829910918725e-11-1.4739564515886237e-149j, 4.930051459564293e-15-1.3642610406993138e-149j]
      errors: 1.0e-70
    absorption:
      values: [-1.1563015225208287e-07-4.817592878530782e-148j, -6.578345618093333e-08-4.4590555229005255e-148j]
      errors: 1.0e-70
    coherence:
      values: [2.868522463039775e-08-1.1059454085321044e-09j, 1.642976331053922e-08-3.681786105293984e-11j]
      errors: 1.0e-70
