# A proton halo: its spectroscopic factor and ANC, a Woods-Saxon fit, the capture integral and a resonance.
#   snakemake --configfile examples/halo.yaml
# The overlap function is SYNTHETIC. halo/make_data.py makes it from the potential under `potential`, which is only
# there for comparison, with a spectroscopic factor of 0.9. Its numbers resemble those of a proton and 16O.

cases:
  halo:
    description: A synthetic overlap function of a weakly bound 2s proton.
    units: &units {energy: MeV, length: fm}
    kinematics: &proton {kind: nonrelativistic, mu: 883}
    parameters: {z: 11.52 MeV fm}
    state: {file: halo/overlap.txt, n: 1, l: 0, energy: -0.105}
    fit:
      potential: "-V0/(1 + exp((r - R)/a)) + z*erf(r/2.4)/r"
      start: {V0: 50, R: 3, a: 0.6}
    predict:
      tail: "z/r"
      resonances: {l: [2], below: 4 MeV}
      matrix_elements:
        capture:
          bra: {n: 1, l: 0}
          ket: {l: 1, energy: {from: 0.05, to: 2, count: 16, spacing: log}}
          operator: r
    potential: "-52.7258/(1 + exp((r - 3.15)/0.65)) + z*erf(r/2.4)/r"

  well_depth:
    description: The usual estimate with no overlap function, from a standard well whose depth gives the energy.
    units: *units
    kinematics: *proton
    parameters: {V0: 50, R: 3.15 +- 0.1, z: 11.52 MeV fm}
    potential: "-V0/(1 + exp((r - R)/0.65)) + z*erf(r/2.4)/r"
    state: {n: 1, l: 0, energy: -0.105, adjust: V0}
    predict:
      tail: "z/r"
      resonances: {l: [2], below: 4 MeV}
      matrix_elements:
        capture: {bra: {n: 1, l: 0}, ket: {l: 1, energy: 0.3}, operator: r}
