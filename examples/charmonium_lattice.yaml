# Charmonium on a lattice: the central and spin-spin potentials from two channels, and the spectrum.
#   snakemake --configfile examples/charmonium_lattice.yaml
# The data are SYNTHETIC: 24 configurations of 20^3 sites. lattice/make_data.py makes them from the potentials
# under `potential`, which are only drawn for comparison.

cases:
  vector:
    description: The synthetic J/psi, in which the spins' product is 1/4.
    units: &units {energy: GeV, length: fm}
    kinematics: &charm {kind: nonrelativistic, m1: 1.5, m2: 1.5, rest_mass: included}
    state:
      lattice: {file: lattice/synthetic_vector.npy, spacing: 0.1 fm}
      energy: 3.13294
      ensemble: coarse  # both channels come from the same configurations

  pseudoscalar:
    description: The synthetic eta_c, in which the spins' product is -3/4.
    units: *units
    kinematics: *charm
    state:
      lattice: {file: lattice/synthetic_pseudoscalar.npy, spacing: 0.1 fm}
      energy: 3.01498
      ensemble: coarse

  central:
    description: The spin average, made with sigma = 0.18 GeV^2, kappa = 0.35 and c = -0.33 GeV.
    combine: {vector: 3/4, pseudoscalar: 1/4}
    fit:
      potential: "sigma*r/hbarc - kappa*hbarc/r + c"
      start: {sigma: 0.2, kappa: 0.3, c: 0}
      window: [0.1, 0.9]
    predict:
      levels: [{n: 0}, {n: 0, l: 1}, {n: 1}]
      matrix_elements:
        E1: {bra: {n: 0}, ket: {n: 0, l: 1}, operator: r}
    potential: "0.18*r/hbarc - 0.35*hbarc/r - 0.33"

  spin_spin:
    description: The difference of the channels, made with S = 0.6 GeV and b = 0.2 fm.
    combine: {vector: 1, pseudoscalar: -1}
    fit:
      potential: "S*exp(-r/b)"
      start: {S: 0.3, b: 0.3}
      window: [0.1, 0.9]
    potential: "0.6*exp(-r/0.2)"
