# The paper's outlook, carried through: lattice configurations in, a verdict on the Cornell form out.
#   snakemake --configfile examples/lattice.yaml
# The data are SYNTHETIC: 30 noisy configurations of two massless gluons on 20^3 sites.
# lattice/make_data.py makes them from known potentials.

cases:
  synthetic_cornell:
    description: Synthetic configurations, made with sigma = 0.42 GeV^2, kappa = 0.45 and c = -0.3 GeV.
    units: &units {energy: GeV, length: fm}
    kinematics: &gluons {kind: salpeter, m1: 0, m2: 0}
    state:
      lattice: {file: lattice/synthetic_cornell.npy, spacing: 0.12 fm}
      energy: 1.33804
    fit: &cornell
      potential: "sigma*r/hbarc - kappa*hbarc/r + c"
      start: {sigma: 0.3, kappa: 0.3, c: 0}
      window: [0.1, 1.2]
    predict:
      levels: [{n: 0, l: 1}]  # in the continuum, from the lattice's ground state alone
    # The truth, drawn for comparison. Neither the inversion nor the fit sees it.
    potential: "0.42*r/hbarc - 0.45*hbarc/r - 0.3"

  synthetic_screened:
    description: Synthetic configurations, made with a string that breaks. The Cornell form should be rejected.
    units: *units
    kinematics: *gluons
    state:
      lattice: {file: lattice/synthetic_screened.npy, spacing: 0.12 fm}
      energy: 0.67839
    fit: *cornell
    potential: "0.42/0.3 * (1 - exp(-0.3*r/hbarc)) - 0.45*hbarc/r - 0.3"
