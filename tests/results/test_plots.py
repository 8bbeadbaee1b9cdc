"""The plots and their files. What a plot draws is read from its panels, and from a figure's CSV."""

import subprocess
from shutil import copytree, which

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from eqpot import InputError
from eqpot.config.case import read_case
from eqpot.config.figure import MARKERS, Figure
from eqpot.config.loading import load_config
from eqpot.results.files import write_files
from eqpot.results.plots.case import plot_case
from eqpot.results.plots.figure import plot_figure
from eqpot.results.plots.lettering import Quantity
from eqpot.results.plots.limits import poles
from eqpot.results.plots.panel import UNTRUSTED, Series
from eqpot.results.plots.sheet import Sheet
from eqpot.results.plots.single import single_panel
from eqpot.results.plots.sweep import plot_sweep
from eqpot.results.sweep_table import sweep_table
from tests.stored import COULOMB, OSCILLATOR, PREDICTING, SALPETER, gluons_on_a_lattice, misfitted, store
from tests.support import GAUSSIAN, ROOT


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plots")
    written = {"coulomb": COULOMB, "oscillator": OSCILLATOR, "salpeter": SALPETER, "table": misfitted(folder)}
    return store(folder, written) / "cases"


@pytest.fixture
def panels(monkeypatch):
    """By subject, the panels of the sheets that a test draws."""
    seen, arrange = {}, Sheet.arrange

    def arrange_and_keep(sheet, heading):
        seen.update({panel.subject: panel for panel in sheet.panels})
        return arrange(sheet, heading)

    monkeypatch.setattr(Sheet, "arrange", arrange_and_keep)
    return seen


def drawn(cases, png, names, **keys):
    plot_figure(Figure.read({"kind": "potential", "cases": names, **keys}), cases, png)
    return pd.read_csv(png.with_suffix(".csv"))


def pdf_text(png):
    if not which("pdftotext"):
        pytest.skip("pdftotext was not found")
    words = subprocess.run(["pdftotext", png.with_suffix(".pdf"), "-"], capture_output=True, check=True)
    return " ".join(words.stdout.decode().split())


def test_the_last_points_of_a_fixed_mesh_are_in_view(cases, panels, tmp_path):
    plot_case("coulomb", cases / "coulomb", tmp_path / "case.png")
    table = pd.read_csv(cases / "coulomb/potential.csv")
    errors = np.abs(table.V + 0.27 / table.r)
    assert errors.argmax() == 99
    shown = pd.DataFrame(panels["The error of the potential"].table()).query("in_frame")
    for r, error in zip(table.r[-10:], errors[-10:], strict=True):
        assert (np.isclose(shown["r (1/GeV)"], r) & np.isclose(shown["error (GeV)"], error, atol=0)).any()


@pytest.mark.parametrize("place", [2.5001, 2.52, 2.5499])
def test_a_pole_is_found_wherever_it_falls_between_two_points(place):
    r = np.linspace(0, 5, 101)
    assert list(poles(r, 3 * r + 0.05 / (r - place))) == [50]


@pytest.mark.parametrize("place", [2.5001, 2.52, 2.525, 2.5499])
def test_a_double_pole_is_found_too(place):
    r = np.linspace(0, 5, 101)
    found = set(poles(r, 3 * r + 1 / (r - place) ** 2))
    assert {50} <= found <= {49, 50, 51}


def test_a_steep_curve_is_no_pole():
    r = np.linspace(0.05, 5, 100)
    step, well = r**2 - 9 * (r > 2.52), -np.exp(-(((r - 2) / 0.05) ** 2))
    round_off = r + 1e-12 * np.random.default_rng(0).standard_normal(len(r))
    for V in step, well, np.abs(r - 2), np.exp(-20 * np.abs(r - 2)), -1 / r, np.sin(20 * r), round_off:
        assert not poles(r, V).size


def test_noise_makes_no_pole():
    r, noise = np.linspace(0, 5, 100), np.random.default_rng(0).standard_normal((50, 100))
    assert not any(poles(r, 10 * (r > 1) + 1e-12 * row).size for row in noise)
    assert not any(poles(r, r + row, np.ones(100)).size for row in noise)


def test_no_line_crosses_a_pole(panels, tmp_path):
    case = load_config(ROOT / "examples/perey_buck.yaml").cases["neutron_2s"]
    folder = store(ROOT / "examples", {"2s": case.written}, into=tmp_path) / "cases/2s"
    plot_case("2s", folder, tmp_path / "case.png")
    state = pd.read_csv(folder / "curves.csv").query("2 < r < 3")
    node = np.interp(0, -state.u, state.r)
    entries = panels["The potential"].entries
    result, exact = (entries[label].get_xydata().T for label in ("from the state", "exact"))
    assert np.isnan(np.interp(node, *result)) and np.isnan(np.interp(node, *exact))
    assert np.nanmin(exact[1]) <= np.nanmin(result[1]) + 1e-6
    assert entries["pole"].get_xdata()[0] == pytest.approx(node, abs=0.05)


def test_both_fits_are_shown_and_named(cases, panels, tmp_path):
    plot_case("table", cases / "table", tmp_path / "case.png")
    free, form = panels["The residuals of the free fit"], panels["The residuals of the form"]
    assert np.abs(free.table()["pull (errors)"]).max() < 4 < 20 < np.abs(form.table()["pull (errors)"]).max()
    assert any("free fit" in label for label in free.entries)
    assert any("fitted form (rejected)" in label for label in form.entries)


def test_a_table_in_momentum_space_is_drawn_against_p(cases, panels, tmp_path):
    folder = copytree(cases / "table", tmp_path / "case")
    names = {"r": "p", "u": "phi", "u_fitted": "phi_fitted", "u_form": "phi_form"}
    rows = pd.read_csv(folder / "residuals.csv").rename(columns=names)
    write_files(folder, {"residuals.csv": rows.to_dict("list")})
    plot_case("table", folder, tmp_path / "case.png")
    assert panels["The residuals of the form"].table()["p (GeV)"] == pytest.approx(rows.p.to_numpy())


def test_a_level_scheme_has_each_level_beside_the_true_one(panels, tmp_path):
    folder = store(tmp_path, {"hydrogen": PREDICTING}) / "cases/hydrogen"
    plot_case("hydrogen", folder, tmp_path / "case.png")
    panel = panels["The predicted levels"]
    bars = pd.DataFrame(panel.table())
    for name in "predicted", "exact":
        assert sorted(bars[bars.series == name]["E (GeV)"][::2]) == pytest.approx([-1 / 2, -1 / 8, -1 / 8])
    assert {text.get_text() for text in panel.axes.texts} == {"1S", "2S", "1P"}


def test_a_lattice_s_sites_are_marked_by_direction(panels, tmp_path):
    folder = store(tmp_path, {"cube": gluons_on_a_lattice(tmp_path)}) / "cases/cube"
    plot_case("cube", folder, tmp_path / "case.png")
    entries = panels["The potential"].entries
    on_axis = entries["along (1, 0, 0)"].get_xdata()[1:]  # it starts at the origin
    assert len(on_axis) > 5 and on_axis == pytest.approx(on_axis[0] * np.arange(1, len(on_axis) + 1))
    for label, step in {"along (1, 1, 0)": 2**0.5, "along (1, 1, 1)": 3**0.5}.items():
        assert entries[label].get_xdata() == pytest.approx(step * on_axis)
    assert {"statistical error", "systematic error"} <= set(panels["The error of the potential"].entries)


def test_two_channels_show_their_tensor_force(panels, tmp_path):
    case = load_config(ROOT / "examples/deuteron.yaml").cases["both_waves"]
    folder = store(ROOT / "examples", {"both": case.written}, into=tmp_path) / "cases"
    plot_case("both", folder / "both", tmp_path / "case.png")
    in_panel = pd.DataFrame(panels["The tensor potential"].table()).query("series == 'result'")
    in_figure = drawn(folder, tmp_path / "a.png", ["both"]).query("series == 'tensor'")
    for rows, column in (in_panel, "V_T (MeV)"), (in_figure, "V (MeV)"):
        r = rows["r (fm)"]
        assert len(r) > 100 and np.allclose(rows[column], -70 * r**2 * np.exp(-((r / 1.2) ** 2)), atol=0.1)
    data = pd.DataFrame(panels["The data, and the states fitted to them"].table()).query("series == 'data'")
    u, w = np.split(data["u ()"].to_numpy(), 2)
    given = np.loadtxt(ROOT / "examples/deuteron/waves.txt")
    assert w.max() / u.max() == pytest.approx(given[:, 2].max() / given[:, 1].max(), rel=1e-3)


def test_a_sweep_is_drawn_without_its_failed_points(cases, panels, tmp_path):
    points = {"oscillator": {"g": 1.0}, "failed": {"g": 2.0}, "coulomb": {"g": 3.0}}
    write_files(tmp_path, {"sweep.csv": sweep_table(points, cases)})
    plot_sweep(
        "sweep", tmp_path / "sweep.csv", cases, tmp_path / "sweep.png", ["g"], {name: {} for name in points}
    )
    assert "1 of 3 points failed" in panels["The potentials of the sweep, overlaid"].entries
    (line,) = (line for line in panels["delta against g"].axes.lines if line.get_marker() == "o")
    assert line.get_xydata() == pytest.approx(np.array([[1, 2.089e-3], [3, 0.7349]]), rel=1e-2)


def draw_sweep(folder, case, points):
    """`points` has the swept parameters at each point."""
    points = {f"point_{k}": values for k, values in enumerate(points)}
    cases = {name: case | {"parameters": case["parameters"] | values} for name, values in points.items()}
    results = store(folder, cases) / "cases"
    write_files(folder, {"sweep.csv": sweep_table(points, results)})
    written = {name: read_case(each, folder).written for name, each in cases.items()}
    plot_sweep("sweep", folder / "sweep.csv", results, folder / "sweep.png", list(points["point_0"]), written)


def test_a_sweep_over_the_mesh_s_scale(panels, tmp_path):
    case = OSCILLATOR | {"mesh": {"points": 30, "scale": "h"}}
    draw_sweep(tmp_path, case, [{"h": h} for h in (0.04, 0.06, 0.1, 0.15, 0.5)])
    assert "h against h" not in panels
    delta, errors = panels["delta against h"], panels["largest scaled error against h"]
    assert "GeV}^{-1}" in delta.axes.get_xlabel()
    # The last mesh runs to r = 52, where u is 1e-300, and its delta has over a hundred digits.
    assert delta.axes.get_ylim()[1] < 1e10 and "1 point outside the frame" in delta.entries
    assert panels["The potentials of the sweep, overlaid"].axes.get_xlim()[1] < 20
    marked = errors.entries["leaves out untrusted points"].get_ydata()
    assert np.isnan(marked[2]) and np.isfinite(marked[4])


def test_in_a_sweep_each_colour_has_one_meaning(panels, tmp_path):
    case = {key: OSCILLATOR[key] for key in ("model", "parameters", "state")}
    draw_sweep(tmp_path, case, [{"mu": mu, "Lambda": size} for mu in (1, 2, 3) for size in (1, 2)])
    meanings = {
        (line.get_color(), label)
        for panel in panels.values()
        for label, line in panel.entries.items()
        if " = " in label
    }
    assert len(meanings) == len(dict(meanings)) == 6 + 2


def test_a_figure_counts_the_points_outside_its_frame(cases, tmp_path):
    rows = drawn(cases, tmp_path / "a.png", ["coulomb"], xlim=[0, 8], ylim=[-2.5, 1]).query(
        "series == 'result'"
    )
    r = 0.366587 * np.polynomial.laguerre.laggauss(100)[0]
    outside = (r > 8) | (-0.27 / r < -2.5)
    assert list(rows.in_frame) == list(~outside)
    assert f"{outside.sum()} points outside the frame" in pdf_text(tmp_path / "a.png")


def test_a_figure_s_csv_is_in_the_units_of_its_axes(cases, tmp_path):
    rows = drawn(cases, tmp_path / "a.png", ["salpeter"], axes="dimensionless", every=2)
    x, y = "r (dimensionless)", "V (dimensionless)"
    exact, result = (rows[rows.series == name] for name in ("exact", "result"))
    assert np.allclose(exact[y], exact[x] ** 2)  # Omega r^2, in the paper's variables
    assert np.allclose(result[x], 0.033903 * np.polynomial.laguerre.laggauss(30)[0][::2], rtol=1e-4)
    assert set(rows.x_axis + "; " + rows.y_axis) == {"(Omega/2)^(1/3) r; V / (4Omega)^(1/3)"}
    assert "one point in 2 is marked" in pdf_text(tmp_path / "a.png")


def test_a_figure_draws_the_fitted_curve(cases, tmp_path):
    fit = drawn(cases, tmp_path / "a.png", ["table"]).query("series == 'fit'")
    slopes = np.diff(fit["V (GeV)"]) / np.diff(fit["r (fm)"])
    assert len(fit) > 100 and np.allclose(slopes, slopes[0], rtol=1e-5) and slopes[0] > 0
    assert "fit" not in set(drawn(cases, tmp_path / "b.png", ["table"], fit=False).series)


def test_a_figure_s_csv_marks_V_less_E(tmp_path):
    unknown = GAUSSIAN | {"state": GAUSSIAN["state"] | {"energy": "unknown"}}
    folder = store(tmp_path, {"known": GAUSSIAN, "unknown": unknown}) / "cases"
    rows = drawn(folder, tmp_path / "f.png", ["known", "unknown"], wavefunction=False)
    assert set(rows.case + ": " + rows.series) == {"known: result", "unknown: result, V - E"}


def test_a_legend_that_a_curve_would_cross_goes_under_the_frame(tmp_path, recwarn):
    r = np.linspace(0, 1, 500)
    with single_panel(tmp_path / "f.png", "波函数") as panel:
        panel.measures(Quantity("r", "", "r"), Quantity("V", "", "V"))
        panel.plot(Series("result", r, np.sin(100 * r)), "a curve that fills the frame")
        panel.plot(Series("result", r, r + 9, trusted=False), UNTRUSTED)
        panel.axes.set_ylim(-1, 1)
    assert panel.axes.get_legend().get_window_extent().y1 < panel.axes.get_window_extent().y0
    assert UNTRUSTED not in panel.entries and not recwarn


def test_every_marker_is_drawn_and_differs_from_the_others(cases, tmp_path):
    pictures = set()
    for marker in MARKERS:
        drawn(cases, tmp_path / "a.png", ["oscillator"], markers=[marker], wavefunction=False)
        pixels = np.asarray(Image.open(tmp_path / "a.png").convert("RGB"))
        assert (pixels == (0x00, 0x72, 0xB2)).all(axis=2).sum() > 1000, marker
        pictures.add(pixels.tobytes())
    assert len(pictures) == len(MARKERS)


@pytest.mark.parametrize(
    "title", ["A title that goes on and on. " * 12, "x" * 200], ids=["words", "one word"]
)
def test_no_text_is_clipped(cases, tmp_path, title):
    drawn(cases, tmp_path / "a.png", ["oscillator"], title=title, labels=["a long label " * 60])
    pixels = np.asarray(Image.open(tmp_path / "a.png").convert("L"))
    assert min(edge.min() for edge in (pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1])) == 255
    assert title.strip() in pdf_text(tmp_path / "a.png")


def test_dollars_are_mathematics_only_on_request(cases, tmp_path):
    keys = {"title": r"from $\alpha$ on", "labels": ["_costs $a$"]}
    drawn(cases, tmp_path / "plain.png", ["oscillator"], **keys)
    drawn(cases, tmp_path / "math.png", ["oscillator"], math=True, **keys)
    assert r"from $\alpha$ on" in (plain := pdf_text(tmp_path / "plain.png")) and "_costs $a$" in plain
    assert "$" not in (math := pdf_text(tmp_path / "math.png")) and "alpha" not in math


@pytest.mark.parametrize("keys", [{"title": r"$\nosuch$"}, {"title": "5 $"}, {"labels": [r"$\frac{1}$"]}])
def test_bad_mathematics_names_its_key(cases, tmp_path, keys):
    with pytest.raises(InputError) as refusal:
        drawn(cases, tmp_path / "a.png", ["oscillator"], math=True, **keys)
    assert refusal.value.path[0] in keys


def test_a_plot_has_the_same_bytes_each_time(cases, tmp_path):
    for name in "ab":
        plot_case("oscillator", cases / "oscillator", tmp_path / f"{name}.png")
    for suffix in "png", "pdf":
        assert (tmp_path / f"a.{suffix}").read_bytes() == (tmp_path / f"b.{suffix}").read_bytes()
