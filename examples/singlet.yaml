# A force with no bound state: the neutron-proton singlet of R. A. Malfliet and J. A. Tjon, Nucl. Phys. A 127, 161
# (1969), with the parameters of J. L. Friar et al., Phys. Rev. C 42, 1838 (1990). Nothing is inverted.
#   snakemake --configfile examples/singlet.yaml

cases:
  singlet:
    units: {energy: MeV, length: fm}
    kinematics: {kind: nonrelativistic, mu: 469.46}
    potential: "(1438.72*exp(-3.11*r) - 513.968*exp(-1.55*r))/r"
    predict:
      phase_shifts: {l: [0, 1], energies: {from: 0.1, to: 100, count: 40, spacing: log}}
