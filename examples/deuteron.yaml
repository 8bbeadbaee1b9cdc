# The central and tensor forces behind a deuteron-like state, from its S wave u and its D wave w.
#   snakemake --configfile examples/deuteron.yaml
# The data are SYNTHETIC. deuteron/make_data.py makes them from a known force, and prints seven digits.

cases:
  both_waves:
    description: Synthetic data. The tensor force behind them is -70 r^2 exp(-(r/1.2)^2) MeV.
    units: &units {energy: MeV, length: fm}
    kinematics: &nucleons {kind: nonrelativistic, mu: 469.4589}
    state: {file: deuteron/waves.txt, columns: {r: r, u: u, w: w}, energy: &energy -6.6403490}
    # The true central force, drawn for comparison. The inversion does not see it.
    potential: "600*exp(-(r/0.6)^2) - 75*exp(-(r/1.5)^2)"

  s_wave_alone:
    description: Synthetic data. Without w, the tensor force shows up as a deeper central well.
    units: *units
    kinematics: *nucleons
    state: {file: deuteron/waves.txt, columns: {r: r, u: u}, energy: *energy}

figures:
  wells:
    kind: potential
    cases: [both_waves, s_wave_alone]
    labels: [central force, local equivalent of u]
    xlim: [0, 4]
    ylim: [-80, 60]
    wavefunction: false
    caption: The S wave alone gives a well that also holds the pull of the tensor force.
