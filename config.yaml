# The paper's cases and figures. Add your own below them, and run the workflow again.
# docs/config.md explains every key, and examples/ has configs for other kinds of case.
#
# With no `units`, hbar = c = 1: energies are in GeV and lengths in 1/GeV.

paper: true  # also check the paper's claims; they use its own parameters, whatever is set here

cases:
  # Sec. IV A: V = Lambda^2 r^2 / (2 mu)
  ho_1s:
    model: oscillator
    parameters: {mu: 0.70, Lambda: 0.53}
    state: {n: 0, l: 0}                      # n counts nodes, from 0
    mesh: {points: 30, scale: paper}         # Eq. (11) on this mesh, with h from the paper's rule
    scan: {from: 0.02, to: 0.2, count: 181}  # delta, Eq. (12), against h
  ho_1p:
    model: oscillator
    parameters: {mu: 0.70, Lambda: 0.53}
    state: {n: 0, l: 1}
    mesh: {points: 30, scale: paper}
    scan: {from: 0.02, to: 0.2, count: 181}
  ho_2s:
    model: oscillator
    parameters: {mu: 0.70, Lambda: 0.53}
    state: {n: 1, l: 0}
    mesh: {points: 30, scale: paper}
    scan: {from: 0.02, to: 0.2, count: 181}

  # Sec. IV B: V = -kappa / r
  coulomb_n30:
    model: coulomb
    parameters: {mu: 0.70, kappa: 0.27}
    state: {n: 0, l: 0}
    mesh: {points: 30, scale: paper}
    scan: {from: 0.1, to: 6, count: 200}
  coulomb_n100:
    model: coulomb
    parameters: {mu: 0.70, kappa: 0.27}
    state: {n: 0, l: 0}
    mesh: {points: 100, scale: paper}

  # Sec. IV C: a nonlocal deuteron. Its energy is the exact one, -alpha^2 / (2 mu).
  yamaguchi:
    model: yamaguchi
    parameters: {mu: 0.468, alpha: 0.046, beta: 0.274}
    state: {n: 0, l: 0}
    mesh: {points: 30, scale: paper}
    scan: {from: 0.1, to: 3, count: 200}

  # Sec. V: H = 2 |p| + Omega r^2
  salpeter_n30:
    model: salpeter_airy
    parameters: {Omega: 0.2}
    state: {n: 0, l: 0}
    mesh: {points: 30, scale: paper}
    scan: {from: 0.02, to: 0.4, count: 200}
  # The paper does not give the other meshes of Fig. 6. These keep the density of points equal.
  salpeter_n45:
    model: salpeter_airy
    parameters: {Omega: 0.2}
    state: {n: 0, l: 0}
    mesh: {points: 45, scaled_h: 0.0327}     # (Omega/2)^(1/3) h
  salpeter_n60:
    model: salpeter_airy
    parameters: {Omega: 0.2}
    state: {n: 0, l: 0}
    mesh: {points: 60, scaled_h: 0.0320}

  # A case of your own needs no model and no mesh:
  # my_state:
  #   kinematics: {kind: salpeter, m1: 0.3, m2: 0.3}
  #   parameters: {b: 0.4}
  #   state: {u: "r * exp(-(b*r)^2)", energy: 1.7, l: 0}

figures:
  fig1:
    kind: potential
    cases: [ho_2s]
    math: true                               # typeset $...$
    caption: >-
      The harmonic potential, recovered from an excited state. Circles are Eq. (11) at the mesh points, the
      solid line is the exact potential, and the dashed line is $u$ on an arbitrary scale.
  fig2:
    kind: scan
    cases: [ho_1s, ho_1p, ho_2s]
    markers: [circle, open-circle, triangle]
    every: 2                                 # mark every second point
    xlim: [0.045, 0.16]
    ylim: [1e-5, 1e5]
    math: true
    caption: >-
      How the error of the oscillator's potential depends on the mesh's scale $h$, for three states. Boxes mark
      the $h$ that Eq. (17) picks.
  fig3:
    kind: potential
    cases: [coulomb_n30, coulomb_n100]
    markers: [open-circle, cross]
    xlim: [0, 8]
    ylim: [-2.5, 0.9]
    math: true
    caption: >-
      The Coulomb potential from its ground state, on a coarse mesh (circles) and a fine one (crosses). Only
      the points near the singularity are in view. The dashed line is $u$ on an arbitrary scale.
  fig4:
    kind: potential
    cases: [yamaguchi]
    xlim: [0, 40]
    ylim: [-0.45, 0.15]
    math: true
    caption: >-
      The local equivalent of the nonlocal Yamaguchi potential: Eq. (11) as circles, the closed form as a
      solid line, $u$ dashed. The paper prints an energy that differs slightly from the model's own, which is
      used here; the difference is too small to see.
  fig5:
    kind: potential
    cases: [salpeter_n30]
    axes: dimensionless
    math: true
    caption: >-
      The harmonic potential between two massless particles, in variables that remove $\Omega$. The last mesh
      points fall below the exact line. The dashed line is $u$ on an arbitrary scale.
  fig6:
    kind: potential
    cases: [salpeter_n30, salpeter_n45, salpeter_n60]
    markers: [circle, triangle, open-square]
    axes: dimensionless
    wavefunction: false
    caption: >-
      The same state on three meshes of equal density. On each, only the last points are too low. The paper
      does not give its meshes, so these are this project's choice.
