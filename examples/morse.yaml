# Carbon monoxide as a Morse oscillator, from the closed form of its wave functions.
#   snakemake --configfile examples/morse.yaml
# The constants are rounded from Huber and Herzberg, Constants of Diatomic Molecules (1979).

cases:
  carbon_monoxide:
    units: {energy: eV, length: angstrom}
    parameters:
      D: 11.226
      a: 2.2994
      re: 1.1283
      m: 6.8562 amu                      # as an energy, in eV
      lambda: sqrt(2*m*D) / (a*hbarc)
    kinematics: {kind: nonrelativistic, mu: m}
    potential: "D * (1 - exp(-a*(r - re)))^2"  # only compared with, as the states are given
    state:
      - u: "exp(-(lambda - 1/2)*a*(r - re) - lambda*(exp(-a*(r - re)) - 1))"
        energy: D * (1 - (1 - 0.5/lambda)^2)
      - u: >-
          exp(-(lambda - 7/2)*a*(r - re) - lambda*(exp(-a*(r - re)) - 1))
          * laguerre(3, 2*lambda - 7, 2*lambda*exp(-a*(r - re)))
        energy: D * (1 - (1 - 3.5/lambda)^2)
    radii: {from: 0.95, to: 1.4, count: 200}
