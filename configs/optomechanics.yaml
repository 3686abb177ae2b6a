# A laser one mechanical frequency below the cavity's resonance turns phonons into photons, which
# then leak out. The model is the first example of Nagib and Walker, Phys. Rev. Research 7, 033076
# (2025). Frequencies are in units of the cavity's decay rate.
description: Laser cooling of a mirror in an optical cavity

# These are the paper's sizes, and they are tight, so a run ends with two warnings:
#   warning: the Fock space 'mirror' may be cut too low
#   warning: the Fock space 'cavity' may be cut too low
# The first one matters away from the resonance, where the mirror stays warm and the cut lowers n_m
# by several per cent. To see that, compare with a slower run that has --set mirror_states=20.
spaces:
  mirror: {boson: mirror_states}
  cavity: {boson: cavity_states}

operators:
  a: destroy(cavity)
  b: destroy(mirror)

parameters:
  mirror_states: 11
  cavity_states: 5
  Delta: -10        # laser frequency minus cavity frequency
  omega_m: 10       # mechanical frequency
  g: 1              # coupling of one photon to the mirror
  eta: 2            # drive amplitude
  kappa: 1          # cavity decay
  Gamma_m: 0.015    # mechanical damping
  n_th: 2           # phonons in equilibrium with the bath

hamiltonian:
  - omega_m * number(mirror) - Delta * number(cavity)
  - -g * number(cavity) * (dag(b) + b)    # radiation pressure
  - eta * (dag(a) + a)

lindblad:
  photon_loss: {rate: kappa, operator: a}
  phonon_loss: {rate: Gamma_m * (1 + n_th), operator: b}
  phonon_gain: {rate: Gamma_m * n_th, operator: dag(b)}

observables:
  n_m: number(mirror)

sweep:
  Delta: {from: -18, to: -6, points: 121}

distribution:       # jitter of the laser about each detuning; only `average` applies it
  Delta: {type: gaussian, sigma: 0.5}

units:
  Delta: kappa
  n_m: phonons
