# The field that one electron of helium feels, from its Hartree-Fock orbital.
#   snakemake --configfile examples/helium.yaml
# Orbital and energy: T. Koga, K. Kanayama, S. Watanabe and A. J. Thakkar,
# Int. J. Quantum Chem. 71, 491 (1999).

cases:
  helium:
    description: >-
      V runs from -2/r near the nucleus to -1/r far from it. V_err holds for the formula as written; the
      five Slater functions are themselves only an approximation to the Hartree-Fock orbital.
    units: {energy: Ha, length: bohr, mass: me}
    kinematics: {kind: nonrelativistic, mu: 1}
    parameters: {z1: 6.437494, z2: 3.384356, z3: 2.177906, z4: 1.455077, z5: 1.354958}
    state:
      u: >-
        0.0008103 * (2*z1)^2.5 / sqrt(24) * r^2 * exp(-z1*r)
        + 0.0798826 * 2*z2^1.5 * r * exp(-z2*r)
        + 0.1801610 * 2*z3^1.5 * r * exp(-z3*r)
        + 0.7407925 * 2*z4^1.5 * r * exp(-z4*r)
        + 0.0272015 * (2*z5)^2.5 / sqrt(24) * r^2 * exp(-z5*r)
      energy: -0.9179556
    radii: {from: 0.1, to: 6, count: 200}
