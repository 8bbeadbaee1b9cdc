# The companion that the paper's Fig. 2 lacks: delta against the number of points N, for its four systems.
#   snakemake --configfile examples/convergence.yaml
# Each N takes the h of the paper's rule, which fixes the last mesh point. So more points fill in the same
# range, and do nothing for an error that comes from beyond it.

cases:
  oscillator:
    model: oscillator
    parameters: {mu: 0.70, Lambda: 0.53, N: 30}
    state: {n: 1, l: 0}
    mesh: &mesh {points: N, scale: paper}
    sweep: &sweep {N: [10, 20, 30, 45, 60, 100]}

  coulomb:
    model: coulomb
    parameters: {mu: 0.70, kappa: 0.27, N: 30}
    state: {n: 0, l: 0}
    mesh: *mesh
    sweep: *sweep

  yamaguchi:
    description: delta divides by a potential that is almost 0 in the tail. The scaled error does not.
    model: yamaguchi
    parameters: {mu: 0.468, alpha: 0.046, beta: 0.274, N: 30}
    state: {n: 0, l: 0}
    mesh: *mesh
    sweep: *sweep

  salpeter:
    model: salpeter_airy
    parameters: {Omega: 0.2, N: 30}
    state: {n: 0, l: 0}
    mesh: *mesh
    sweep: *sweep
