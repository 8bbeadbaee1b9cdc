# Two baryons on a lattice: the potential from their correlator at three times, and their phase shifts.
#   snakemake --configfile examples/two_baryons.yaml
# The data are SYNTHETIC: 24 configurations of 20^3 sites, in which three states mix. lattice/make_data.py makes
# them from the potential under `potential`, which is only drawn for comparison.

cases:
  baryons:
    description: A synthetic correlator of two baryons, with a repulsive core inside a shallow well.
    units: {energy: MeV, length: fm}
    kinematics: {kind: nonrelativistic, m1: 940, m2: 1320}
    state:
      lattice:
        file: lattice/synthetic_R_t10.npy
        before: lattice/synthetic_R_t09.npy
        after: lattice/synthetic_R_t11.npy
        spacing: 0.22 fm
        time_step: 0.1 fm
    fit:
      potential: "core*exp(-(r/a)^2) - well*exp(-(r/b)^2)"
      start: {core: 200, a: 0.4, well: 50, b: 1}
    predict:
      phase_shifts: {l: 0, energies: {from: 2, to: 100, count: 50}}
      tail: 0
    potential: "300*exp(-(r/0.45)^2) - 90*exp(-(r/0.95)^2)"
