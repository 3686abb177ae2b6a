description: weak, lorentzian
spaces:
  q: {levels: 2}
operators:
  H0:
    matrix:
    - [0, 0]
    - [0, 0.47163870448330036]
  C00:
    matrix:
    - [0, 1.0]
    - [0, 0]
  H1:
    matrix:
    - [0, -0.8850715038831244+0.465455081628791j]
    - [-0.8850715038831244-0.465455081628791j, 0]
  A_ground:
    matrix:
    - [1.0, 0]
    - [0, 0]
  A_top:
    matrix:
    - [0, 0]
    - [0, 1.0]
  A_absorption:
    matrix:
    - [0, 0.0-1.0j]
    - [0.0+1.0j, 0]
  A_coherence:
    matrix:
    - [0, 0]
    - [1.0, 0]
  A_first:
    matrix:
    - [0, 0]
    - [0, 1.0]
hamiltonian: H0 + v * H1
lindblad:
- {rate: '0.5502827673303944', operator: C00}
observables: {ground: A_ground, top: A_top, absorption: A_absorption, coherence: A_coherence, first: A_first,
  branching: top / absorption^1}
tolerance: 1.0e-08
sweep:
  width: [4.49432143766275e-06, 5.617901797078437e-07, 4.388985778967529e-09, 4.286118924772978e-12, 0]
parameters: {v: 0, middle: 2.5026948182919578e-05, width: 4.49432143766275e-06}
distribution:
  v: {type: lorentzian, center: middle, hwhm: width}
x-audit:
  engine: krylov
  worst: warned
  points: [0, 1, 2, 3, 4]
  right:
    ground:
      values: [0.9999941778093505, 0.9999992703805491, 0.9999999922154412, 0.9999999978936382, 0.9999999978991888]
      errors: 1.0e-70
    top:
      values: [5.822190649532015e-06, 7.296194508679807e-07, 7.784558760574408e-09, 2.1063617173846344e-09,
        2.1008111825774627e-09]
      errors: 1.0e-70
    absorption:
      values: [7.773624371085163e-05, 7.773782724678506e-05, 7.773805170278014e-05, 7.773805346842808e-05,
        7.773805347015404e-05]
      errors: 1.0e-70
    coherence:
      values: [2.428955461945209e-05-3.8868121855425816e-05j, 2.4290049412880623e-05-3.886891362339253e-05j,
        2.4290119546654673e-05-3.886902585139007e-05j, 2.4290120098351026e-05-3.886902673421404e-05j,
        2.4290120098890322e-05-3.886902673507702e-05j]
      errors: 1.0e-70
    first:
      values: [5.822190649532015e-06, 7.296194508679807e-07, 7.784558760574408e-09, 2.1063617173846344e-09,
        2.1008111825774627e-09]
      errors: 1.0e-70
    branching:
      values: [0.07489673248412006, 0.009385642443436763, 0.00010013833110118978, 2.7095632362856825e-05,
        2.702423187614322e-05]
      errors: 1.0e-70
