# A neutron bound in a nonlocal well of Perey-Buck type, and its local equivalent.
#   snakemake --configfile examples/perey_buck.yaml
# The parameters are those of F. Perey and B. Buck, Nucl. Phys. 32, 353 (1962), for A = 40.

cases:
  neutron_1s: &neutron
    units: {energy: MeV, length: fm, mass: amu}
    kinematics: {kind: nonrelativistic, m1: 1.00866, m2: 40}
    parameters: {V0: 71, R0: 1.22*40^(1/3), a: 0.65, beta: 0.85}
    # A Woods-Saxon well at (r + s)/2, times the S-wave part of a Gaussian of range beta.
    kernel: >-
      -V0 / (1 + exp(((r + s)/2 - R0)/a))
      * (exp(-((r - s)/beta)^2) - exp(-((r + s)/beta)^2)) / (sqrt(pi)*beta)
    state: {n: 0, l: 0}
    radii: {from: 0.05, to: 9, count: 180}

  neutron_2s:
    <<: *neutron
    description: The local equivalent has a pole at the node of this state. It is no numerical fault.
    state: {n: 1, l: 0}

figures:
  equivalents:
    kind: potential
    cases: [neutron_1s, neutron_2s]
    labels: [1S, 2S]
    ylim: [-85, 30]
    caption: One nonlocal interaction has a different local equivalent for each state.
