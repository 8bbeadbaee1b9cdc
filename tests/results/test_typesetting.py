"""Users' formulas, units and numbers as they are printed, and the gathered tables."""

import subprocess
from shutil import which

import pandas as pd
import pytest

from eqpot.config.case import read_case
from eqpot.config.loading import load_config
from eqpot.physics.models import MODELS
from eqpot.results.dimensions import formula_units, parameter_units
from eqpot.results.files import read_json, write_files
from eqpot.results.gathered import write_gathered
from eqpot.results.latex import formula_pieces
from eqpot.results.page import typeset
from eqpot.results.summary import CaseUnits
from eqpot.results.wording import in_print, plus_minus
from tests.stored import OSCILLATOR, misfitted, store
from tests.support import GAUSSIAN, ROOT


@pytest.mark.parametrize(
    ("formula", "latex"),
    [
        ("sigma*r/hbarc - kappa/r", r"\frac{\sigma r}{\hbar c} - \frac{\kappa}{r}"),
        ("a - (b - c)", "a - (b - c)"),
        ("(a + b)*c", "(a + b) c"),
        ("a * -b", "a (-b)"),
        ("a * (-b/c)", r"a (-\frac{b}{c})"),
        ("a + -b*c", "a + (-b c)"),
        ("-a^2", "-{a}^{2}"),
        ("(-a)^2", "{(-a)}^{2}"),
        ("(a^b)^c", "{({a}^{b})}^{c}"),
        ("(a/b)^2", r"{(\frac{a}{b})}^{2}"),
        ("hbarc^2", r"{(\hbar c)}^{2}"),
        ("2*3^r", r"2 \cdot {3}^{r}"),
        ("2*(1/2)", r"2 \cdot \frac{1}{2}"),
        ("1e-7^2", r"{(1 \times 10^{-7})}^{2}"),
        ("V0*(r < r_c)", "V_{0} (r < r_{c})"),
        ("laguerre(3, a, r)", "L_{3}^{a}(r)"),
        ("-2.2 MeV", r"-2.2 \mathrm{MeV}"),
    ],
)
def test_a_typeset_formula_means_what_was_written(formula, latex):
    def bare(text):
        for spacing in r"\left", r"\right", r"\,", r"\;", "{}", " ":
            text = text.replace(spacing, "")
        return text

    assert bare("".join(formula_pieces(formula))) == bare(latex)


def test_a_formula_too_long_to_typeset_is_shown_as_written():
    formula = "+".join(["r"] * 2000)
    assert typeset.formula(formula) == f"<code>{formula}</code>"


@pytest.mark.parametrize("text", [r"$\text{<b>x</b>}$", r"$\href{a.html}{x}$", "<b>$x$</b>", r"$\frac{$ <b>"])
def test_a_caption_s_mathematics_brings_no_markup(text):
    page = typeset.users_text(text, math=True)
    assert "<b>" not in page and "href" not in page


@pytest.mark.parametrize(
    ("formula", "length", "expected"),
    [
        ("s*r/hbarc - k*hbarc/r + c", "fm", {"s": "GeV^2", "k": "", "c": "GeV"}),
        ("s*r - k/r", "fm", {"s": "GeV fm^-1", "k": "GeV fm"}),
        ("s*r - k/r", "1/GeV", {"s": "GeV^2", "k": ""}),
        ("-c/(1 + exp((r - s)/k))", "fm", {"c": "GeV", "s": "fm", "k": "fm"}),
        ("0.5*k*r^2 - 3", "fm", {"k": "GeV fm^-2"}),
        ("k*sqrt(r) + c*log(r)", "fm", {"k": "GeV fm^-1/2", "c": "GeV"}),
        ("c*exp(-2*r) + s*exp(-k*r)", "fm", {"c": "GeV", "s": "GeV", "k": "fm^-1"}),
        ("where(r < s, -c, 0)", "fm", {"s": "fm", "c": "GeV"}),
        ("s*r^k + c", "fm", {"k": "", "c": "GeV"}),  # that of s depends on k
        ("1.44*k/r", "fm", {}),  # the number may hold a unit
        ("s*k*r", "fm", {}),
        ("k*r + k/r", "fm", {}),
    ],
)
def test_units_follow_from_the_formula_or_are_not_given(formula, length, expected):
    found = formula_units(formula, set("skc"), CaseUnits("GeV", length))
    assert {name: unit.plain for name, unit in found.items() if name in "skc"} == expected


@pytest.mark.parametrize(
    ("example", "case", "expected"),
    [
        ("perey_buck", "neutron_1s", {"V0": "MeV", "R0": "fm", "a": "fm", "beta": "fm"}),
        ("charmonium", "salpeter", {"m": "GeV", "sigma": "GeV^2", "kappa": ""}),
        ("momentum", "hulthen", {"mu": "MeV", "a": "fm^-1", "b": "fm^-1"}),
        ("convergence", "salpeter.N_10", {"Omega": "GeV^3", "N": ""}),
    ],
)
def test_a_parameter_s_unit_follows_from_its_uses(example, case, expected):
    written = load_config(ROOT / f"examples/{example}.yaml").cases[case].written
    assert {name: unit.plain for name, unit in parameter_units(written).items()} == expected


def test_a_bare_mass_is_in_the_mass_unit_and_an_unused_parameter_has_none():
    written = GAUSSIAN | {"units": {"mass": "amu"}, "parameters": {"m": 1, "spare": 2}}
    case = read_case(written | {"kinematics": {"kind": "nonrelativistic", "mu": "m"}}, ROOT)
    assert {name: unit.plain for name, unit in parameter_units(case.written).items()} == {"m": "amu"}


@pytest.mark.parametrize("name", MODELS)
def test_a_model_s_energy_scales_as_the_units_of_its_parameters_say(name):
    values = {parameter: 0.3 + 0.1 * k for k, parameter in enumerate(MODELS[name].parameter_names())}
    units = parameter_units({"model": name, "parameters": values, "state": []})
    in_MeV = {key: value * 1000.0 ** dict(units[key].powers).get("GeV", 0) for key, value in values.items()}
    assert MODELS[name](**in_MeV).energy() == pytest.approx(1000 * MODELS[name](**values).energy())


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.41963, 0.00131, "0.4196 ± 0.0013"),
        (-1e-5, 0.0996, "0.00 ± 0.10"),
        (12345.6, 234, "12350 ± 230"),
        (1.23456e-9, 1.2e-12, "1.2346e-9 ± 1.2e-12"),
        (2.5, 0.0, "2.5"),
    ],
)
def test_a_value_ends_at_the_second_digit_of_its_error(value, error, text):
    assert plus_minus(value, error) == text


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.41963, 0.00131, "0.4196 ± 0.0013"),
        (3.89050217758224, 2.2e-12, "3.8905021775822(22)"),
        (-1.23456e-9, 1.2e-12, "-1.2346(12)e-9"),
        (1e-10, 3e-8, "0.0(30)e-8"),
        (1.5, 1e-20, "1.50000000000000(1)"),
    ],
)
def test_in_print_no_power_of_ten_follows_a_plus_minus(value, error, text):
    assert in_print(value, error) == text


@pytest.fixture(scope="module")
def gathered(tmp_path_factory):
    """Two cases, and enough copies of one, with awkward names, to fill several pages."""
    folder = tmp_path_factory.mktemp("gathered")
    cases = {"oscillator": OSCILLATOR, "table": misfitted(folder)}
    results = store(folder, cases)
    summary = read_json(results / "cases/table/summary.json")
    names = "\N{GREEK SMALL LETTER SIGMA}", "ж_1", "_a__b_", "Lambda0"
    summary["fit"] = {name: {"value": -1.5e-12, "error": 2e-14} for name in names}
    summary["fit_quality"]["formula"] = "-{} * r^2 + abs({}) - (r <= {}) / {}".format(*names)
    summary["units"] = {"energy": "cm-1", "length": "angstrom", "mass": "me"}
    for name in (f"_a+b-c.{'x' * 70}{k}" for k in range(12)):
        write_files(results / "cases" / name, {"summary.json": summary})
        cases[name] = {}
    write_gathered(results, cases)
    return results


def test_the_gathered_csv_has_every_case_and_fit(gathered):
    table = pd.read_csv(gathered / "cases.csv", index_col="case")
    assert len(table) == 14
    assert table.delta_percent["oscillator"] == pytest.approx(2.089e-3, rel=1e-3)
    fit = read_json(gathered / "cases/table/summary.json")["fit"]["sigma"]
    row = table.loc["table"]
    assert [row["fit.sigma"], row["fit.sigma.error"]] == pytest.approx([fit["value"], fit["error"]])
    assert row["fit.sigma.unit"] == "GeV^2" and row.rejected
    assert table.form.dropna().str.startswith("V = ").all()  # a spreadsheet would evaluate a leading minus


def test_the_latex_table_says_what_its_errors_leave_out(tmp_path):
    cases = {"coarse": OSCILLATOR | {"mesh": {"points": 10, "scale": "paper"}}}
    results = store(tmp_path, cases)
    write_gathered(results, cases)
    untrusted = (~pd.read_csv(results / "cases/coarse/potential.csv").trusted).sum()
    assert f"leave out ${10 * untrusted}$" in (results / "cases.tex").read_text()


@pytest.mark.skipif(not which("pdflatex"), reason="pdflatex was not found")
@pytest.mark.parametrize("main", ["cases", "paper"])
def test_the_latex_table_compiles_alone_and_in_a_paper(gathered, main):
    (gathered / "paper.tex").write_text(
        r"\documentclass{article}\begin{document}\input{cases}x\end{document}"
    )
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", main], cwd=gathered, capture_output=True)
    assert done.returncode == 0 and b"Overfull" not in done.stdout, done.stdout.decode()[-2000:]
