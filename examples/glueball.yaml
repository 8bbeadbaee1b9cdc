# The potential between two gluons, from the scalar glueball's wave function and mass. This is the analysis of
# F. Buisseret and C. Semay, arXiv:hep-ph/0611216. The input here is ILLUSTRATIVE: it was not checked against
# that paper or any lattice calculation, so do not quote the results.
#   snakemake --configfile examples/glueball.yaml

cases:
  massless: &glueball
    description: Two massless gluons. The wave function and the mass are illustrative.
    units: {energy: GeV, length: fm}
    kinematics: {kind: salpeter, m1: 0, m2: 0}
    parameters: {A: 0.88 +- 0.05, B: 1.03(5), r0: 0.29 fm}
    correlations: [[A, B, -0.5]]
    state: {R: "exp(-A*(r/r0)^B)", energy: 1.71 +- 0.09 GeV}
    radii: {from: 0.04, to: 1.4, count: 137}
    fit:
      potential: "sigma*r/hbarc - kappa*hbarc/r + c"
      start: {sigma: 0.3, kappa: 0.5, c: 0}
      window: [0.1, 1.0]

  massive:
    <<: *glueball
    description: The same state, of two gluons with an illustrative constituent mass.
    kinematics: {kind: salpeter, m1: m, m2: m}
    parameters: {A: 0.88 +- 0.05, B: 1.03(5), r0: 0.29 fm, m: 0.7 +- 0.1 GeV}

figures:
  gluons:
    kind: potential
    cases: [massless, massive]
    labels: [massless gluons, massive gluons]
    caption: The potential between two gluons, from an illustrative glueball state, with its Cornell fits.
