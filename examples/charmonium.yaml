# Charmonium in a Cornell potential, with both kinematics.
#   snakemake --configfile examples/charmonium.yaml
# The states are solved from `potential`, and then inverted on meshes that know nothing of it.
# The last case keeps only the ground state, and predicts the rest of the spectrum from it.

cases:
  schroedinger:
    units: &units {energy: GeV, length: fm}
    parameters: &cornell {m: 1.4, sigma: 0.2, kappa: 0.4}  # sigma in GeV^2
    kinematics: {kind: nonrelativistic, m1: m, m2: m, rest_mass: included}
    potential: &potential "sigma*r/hbarc - kappa*hbarc/r"
    state: [{n: 0, l: 0}, {n: 1, l: 0}, {n: 0, l: 1}]      # one potential for all three
    radii: &radii {from: 0.02, to: 2, count: 200}

  salpeter:
    description: With a Coulomb term, R of a Salpeter S state is singular at 0. The mesh adapts to that.
    units: *units
    parameters: *cornell
    kinematics: {kind: salpeter, m1: m, m2: m}
    potential: *potential
    state: [{n: 0, l: 0}, {n: 1, l: 0}, {n: 0, l: 1}]
    radii: *radii

  spectrum:
    description: The 2S, 3S, 1P, 2P and 1D levels, predicted from the 1S state alone.
    units: *units
    parameters: *cornell
    kinematics: {kind: nonrelativistic, m1: m, m2: m, rest_mass: included}
    potential: *potential
    state: {n: 0, l: 0}
    radii: *radii
    predict:
      levels: [{n: 1, l: 0}, {n: 2, l: 0}, {n: 0, l: 1}, {n: 1, l: 1}, {n: 0, l: 2}]

figures:
  both:
    kind: potential
    cases: [schroedinger, salpeter]
    labels: [Schrödinger, Salpeter]
    markers: [open-circle, cross]
    ylim: [-1.5, 2.2]
    caption: Different wave functions and energies lead back to the same potential.
