# Tables with jackknife samples: is the potential between two gluons of Cornell form?
#   snakemake --configfile examples/jackknife.yaml
# The data are SYNTHETIC. jackknife/make_data.py makes them from known potentials, with correlated noise.

cases:
  synthetic_cornell:
    description: Synthetic data, made with sigma = 0.42 GeV^2, kappa = 0.45 and c = -0.3 GeV.
    units: &units {energy: GeV, length: fm}
    kinematics: &gluons {kind: salpeter, m1: 0, m2: 0}
    state:
      file: jackknife/cornell.txt  # its header names the columns
      r_unit: 0.05 fm             # the lattice spacing
      energy: 1.46914
      samples: {file: jackknife/cornell_jackknife.txt, kind: jackknife, energies: jackknife/cornell_energies.txt}
    fit: &cornell
      potential: "sigma*r/hbarc - kappa*hbarc/r + c"
      start: {sigma: 0.3, kappa: 0.3, c: 0}
    # The truth, drawn for comparison. Neither the inversion nor the fit sees it.
    potential: "0.42*r/hbarc - 0.45*hbarc/r - 0.3"

  synthetic_screened:
    description: Synthetic data, made with a string that breaks. The Cornell form should be rejected.
    units: *units
    kinematics: *gluons
    state:
      file: jackknife/screened.txt
      r_unit: 0.05 fm
      energy: 1.03863
      samples: {file: jackknife/screened_jackknife.txt, kind: jackknife, energies: jackknife/screened_energies.txt}
    fit: *cornell
    potential: "0.42/0.3 * (1 - exp(-0.3*r/hbarc)) - 0.45*hbarc/r - 0.3"
