# Potentials from states in momentum space, where R(r) is the integral of p^2 phi(p) j_l(p r).
#   snakemake --configfile examples/momentum.yaml
# Each `potential` is drawn for comparison. The inversion does not see it.

cases:
  hydrogen_2p:
    description: The 2P state of hydrogen, as a formula in p.
    units: {energy: Ha, length: bohr, mass: me}
    parameters: {a: 1 bohr}
    kinematics: {kind: nonrelativistic, mu: 1}
    state: {phi: "p/(1 + (2*a*p/hbarc)^2)^3", energy: -0.125, l: 1}
    potential: "-1/r"

  airy:
    description: The paper's two massless particles in a harmonic well, as Eq. (31) gives them.
    parameters: {Omega: 0.2, zero: -2.338107410459767}  # the first zero of Ai
    kinematics: {kind: salpeter, m1: 0, m2: 0}
    state: {phi: "airyai((2/Omega)^(1/3)*p + zero)/p", energy: "-(4*Omega)^(1/3)*zero"}
    potential: "Omega*r^2"

  hulthen:
    description: >-
      Synthetic data, made by momentum/make_data.py. The table ends at 5/fm, so the error grows towards r = 0,
      as the second panel shows. The innermost radii are not trusted.
    units: {energy: MeV, length: fm}
    parameters: {mu: 469.4589, a: 0.2316, b: 1.4}
    kinematics: {kind: nonrelativistic, mu: mu}
    state: {file: momentum/hulthen.txt, columns: {p: 1, phi: 2}, p_unit: 1/fm, energy: "-(hbarc*a)^2/(2*mu)"}
    potential: "-hbarc^2/(2*mu)*(b^2 - a^2)/expm1((b - a)*r)"
    radii: {from: 0.1, to: 8, count: 160}
