"""The report in a browser: copied away from its folders, with no network and no script."""

import io
import re
import shutil
import subprocess
from base64 import b64decode

import numpy as np
import pandas as pd
import pytest

from eqpot.config.case import read_case
from eqpot.config.figure import Figure
from eqpot.results.files import write_files
from eqpot.results.gathered import write_gathered
from eqpot.results.plots.case import plot_case
from eqpot.results.plots.figure import plot_figure
from eqpot.results.plots.sweep import plot_sweep
from eqpot.results.report import write_report
from eqpot.results.sweep_table import sweep_table
from tests.browser.chromium import PROGRAM, Browser
from tests.stored import OSCILLATOR, PREDICTING, gluons_on_a_lattice, misfitted, store
from tests.support import GAUSSIAN

pytestmark = pytest.mark.skipif(PROGRAM is None, reason="no Chromium or Chrome was found")
PHONE, DESKTOP = 390, 1280
MARKUP = '<b id="mine">5 $ & $x$ {{ 7 * 7 }}</b>'
LONG_NAME = "x" * 80
# The words and numbers that lie on two lines. One of over 20 letters may have to.
CUT_WORDS = r"""(() => {
    const cut = [], texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    while (texts.nextNode())
        for (const word of texts.currentNode.data.matchAll(/(?<![\w/])\w+(\.\d+)?(?![\w/])/g)) {
            const range = new Range();
            range.setStart(texts.currentNode, word.index);
            range.setEnd(texts.currentNode, word.index + word[0].length);
            const lines = new Set([...range.getClientRects()].map(box => box.top));
            if (word[0].length <= 20 && lines.size > 1) cut.push(word[0]);
        }
    return cut;
})()"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    browser = Browser(tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()


@pytest.fixture(scope="module")
def paper(default_run, tmp_path_factory):
    return shutil.copy(default_run / "results/report.html", tmp_path_factory.mktemp("alone") / "report.html")


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    """The report of a run with a rejected fit, predictions, a sweep, a failed case, and awkward text."""
    folder = tmp_path_factory.mktemp("own")
    sweep = {f"family.N_{points}": {"N": points} for points in (10, 30, 40)}
    cases = {
        "table": misfitted(folder),
        "hydrogen": PREDICTING,
        LONG_NAME: GAUSSIAN | {"description": MARKUP, "potential": " + ".join(["r^2/60"] * 30)},
        **{name: OSCILLATOR | {"mesh": {"points": at["N"], "scale": "paper"}} for name, at in sweep.items()},
    }
    results, pictures = store(folder, cases), folder / "figures"
    for name in "table", "hydrogen", LONG_NAME:
        png = pictures / f"cases/{name}.png"
        plot_case(name, results / "cases" / name, png)
    figures = {
        "drawn": Figure.read({"kind": "potential", "cases": ["table"], "caption": MARKUP}),
        "undrawn": Figure.read({"kind": "potential", "cases": ["table", "broken"]}),
    }
    plot_figure(figures["drawn"], results / "cases", pictures / "drawn.png")
    write_files(results / "sweeps", {"family.csv": sweep_table(sweep, results / "cases")})
    written = {name: read_case(case, folder).written for name, case in (cases | {"broken": GAUSSIAN}).items()}
    table = results / "sweeps/family.csv"
    plot_sweep("family", table, results / "cases", pictures / "sweeps/family.png", ["N"], written)
    write_gathered(results, {name: written[name] for name in cases})
    failures = {"cases/broken": f"own.yaml, line 3: {MARKUP} {'long/' * 40}"}
    page = results / "report.html"
    write_report(page, "own.yaml", False, written, figures, str(pictures), {"family": sweep}, failures)
    return shutil.copy(page, tmp_path_factory.mktemp("alone") / "report.html")


@pytest.fixture(scope="module")
def lattice(tmp_path_factory):
    """The report of a lattice's Cornell fit, beside its folders."""
    folder = tmp_path_factory.mktemp("lattice")
    cases = {"cube": gluons_on_a_lattice(folder)}
    results = store(folder, cases)
    plot_case("cube", results / "cases/cube", folder / "figures/cases/cube.png")
    write_gathered(results, cases)
    write_report(results / "report.html", "lattice.yaml", False, cases, {}, str(folder / "figures"))
    return results / "report.html"


@pytest.fixture(params=["paper", "own"])
def page(request):
    return request.getfixturevalue(request.param)


def text(browser, selector):
    return " ".join(" ".join(browser.each(selector, "e.textContent")).split())


def download(browser, name):
    (uri,) = browser.each(f'a[download="{name}"]', "e.href")
    return pd.read_csv(io.BytesIO(b64decode(uri.split(",")[1])))


def test_the_page_stands_alone(browser, page):
    browser.open(page, DESKTOP)
    assert page.stat().st_size < 6e6
    assert browser.value("performance.getEntriesByType('resource').length + document.scripts.length") == 0
    assert min(browser.each("img", "e.naturalWidth")) > 500 and all(browser.each("img", "e.alt"))
    ids = browser.each("[id]", "e.id")
    assert len(ids) == len(set(ids))
    for link in browser.each("a:not(.outside a)", "e.getAttribute('href').slice(0, 200)"):
        assert link[1:] in ids if link.startswith("#") else link.startswith("data:"), link


def test_the_page_brings_its_mathematical_glyphs(browser, paper):
    browser.open(paper, DESKTOP)
    assert browser.fonts(".equation :is(mi, mn, mo)") == {("Latin Modern Math", True)}
    # Without a font's MATH table, a subscript sits on the line.
    drop = "e.children[1].getBoundingClientRect().bottom - e.children[0].getBoundingClientRect().bottom"
    assert min(browser.each("#method .equation msub:has(> mi:first-child)", drop)) > 1


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
def test_no_equation_has_a_scrollbar(browser, paper, width):
    browser.open(paper, width)
    assert set(browser.each(".equation", "getComputedStyle(e).overflow")) == {"visible"}


def test_links_to_the_folders_work_beside_them(browser, default_run):
    browser.open(default_run / "results/report.html", DESKTOP)
    links = browser.each(".outside a", "e.getAttribute('href')")
    assert links and all((default_run / "results" / link).exists() for link in links)


def test_nothing_is_off_a_phone_s_screen(browser, page):
    browser.open(page, PHONE)
    assert browser.value("document.documentElement.scrollWidth") <= PHONE
    essential = ".verdict, .outcome, .warning, .finding, .stacked td, dd, .equation, img, h3"
    cut = f"e.getBoundingClientRect().right > {PHONE} || e.scrollWidth > e.clientWidth + 1"
    assert not any(browser.each(essential, f"({cut}) && e.outerHTML.slice(0, 300)"))
    # Each panel has the screen's width to itself, so its 9 pt legend is over 11 px high.
    assert min(browser.each("img", "e.width")) > 340
    assert max(browser.each(".panels img", "e.naturalWidth")) < 600


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
def test_the_contents_are_within_reach(browser, page, width):
    browser.open(page, width)
    browser.value("scrollTo(0, document.documentElement.scrollHeight / 2)")
    in_view = "(box => box.height > 0 && box.top >= 0 && box.top < innerHeight)(e.getBoundingClientRect())"
    assert any(browser.each('nav, a[href="#contents"]', in_view))


def test_the_contents_are_within_a_keyboard_s_reach(browser, paper):
    browser.open(paper, DESKTOP)
    browser.press("Tab", 9)
    browser.press("Tab", 9)
    assert browser.each(":focus", "[e.hash, e.getBoundingClientRect().top >= 0]") == [["#contents", True]]
    browser.press("Enter", 13)
    browser.press("Tab", 9)
    assert browser.each("nav :focus", "e.textContent") == ["Summary"]


def test_no_word_or_number_is_cut_on_a_phone(browser, page):
    browser.open(page, PHONE)
    browser.each("details", "e.open = true")
    assert browser.value(CUT_WORDS) == []
    assert not any(browser.each(".scroll", "e.scrollWidth > e.clientWidth + 1"))


def test_the_summary_has_each_failed_claim_with_its_own_cause(browser, paper):
    browser.open(paper, DESKTOP)
    assert "12 of the paper's 21 claims are reproduced, and 5 are not" in text(browser, ".lead")
    causes = browser.each("header .refuted li", "e.textContent")
    assert "too far into the tail" in causes[0] and "leaves out the 1/r" in causes[2]
    evidence = browser.each(".refuted a", "document.querySelector(e.hash).querySelector('img').alt")
    assert len(set(evidence)) == 5 and "has fallen" in evidence[2]
    verdict = "document.querySelector(e.hash).querySelector('.verdict').textContent"
    assert browser.each(".nearly a", verdict) == ["close", "swapped in the text", "close", "slip in the text"]
    assert browser.each(".warning", "e.textContent") == [] and len(browser.each(".finding", "1")) == 3


def test_each_system_has_its_figures_claims_and_evidence(browser, paper):
    browser.open(paper, DESKTOP)
    expected = {
        "oscillator": ("12", 5),
        "coulomb": ("3", 6),
        "yamaguchi": ("4", 4),
        "salpeter_airy": ("56", 4),
    }
    for system, (figures, claims) in expected.items():
        assert browser.each(f"#{system} .gallery figure", "e.id") == [f"figure-fig{k}" for k in figures]
        assert len(browser.each(f"#{system} .verdict", "1")) == claims
        assert browser.each(f"#{system} .beside img", "e.alt")[0].lower().startswith(system[:8])
    assert {"(11)", "(12)", "(17)", "(21)", "(28)", "(33)"} <= set(text(browser, ".equation > span").split())
    assert not re.search(r"delta|Omega|x_3|\^|\$|\\", browser.value("document.body.innerText"))


def test_the_data_are_inside_the_page_with_units(browser, paper):
    browser.open(paper, DESKTOP)
    table = download(browser, "coulomb_n30.potential.csv")
    assert len(table) == 30 and np.allclose(table["V (GeV)"], -0.27 / table["r (1/GeV)"], rtol=1e-3)
    exact = download(browser, "fig5.csv").query("series == 'exact'")
    assert np.allclose(exact["V (dimensionless)"], exact["r (dimensionless)"] ** 2)
    rows = browser.each("#case-coulomb_n30 .values tbody tr", "[...e.cells].map(cell => cell.textContent)")
    r, V = map(float, rows[5][:2])
    assert pytest.approx(-0.27 / r, rel=1e-6) == V


def test_parameters_have_their_units(browser, paper):
    browser.open(paper, DESKTOP)
    given = browser.each("#case-ho_1s .given", "e.textContent.split('=')[1].replace(/\\s/g, ' ').trim()")
    assert given == ["0.7 GeV,", "0.53 GeV2"]


def test_a_fit_is_explained(browser, own):
    browser.open(own, DESKTOP)
    assert "The data reject this form" in text(browser, "#case-table .outcome")
    assert "It is no test of the form" in text(browser, "#case-table dl")
    assert browser.each('#case-table [data-label="Unit"]', "e.textContent.trim()") == ["GeV2", "GeV"]
    assert "jackknife.txt: 120 jackknife samples" in text(browser, "#case-table .read")


def test_a_consistent_fit_owns_up_to_its_residuals(browser, lattice):
    browser.open(lattice, DESKTOP)
    fit = download(browser, "cases.csv").iloc[0]
    r, V, error = (
        download(browser, "cube.potential.csv").query("0.1 < `r (fm)` < 1.2").iloc[:, [0, 2, 3]].T.values
    )
    form = fit["fit.sigma"] * r / 0.19732698 - fit["fit.kappa"] * 0.19732698 / r + fit["fit.c"]
    stated = re.search(r"up to ([\d.]+) errors", text(browser, ".residuals"))[1]
    assert "consistent" in text(browser, ".outcome")
    assert float(stated) == pytest.approx(np.abs((V - form) / error).max(), rel=0.05)


def test_the_errors_are_called_what_they_are(browser, lattice):
    browser.open(lattice, DESKTOP)
    assert "error bar Verr, in the units of V" in text(browser, "#method")
    for place in "#method", "#case-cube dl":
        assert all(part in text(browser, place) for part in ("Laplacian", "ψ(0)", "periodic images"))


def test_the_gathered_table_has_the_warnings_that_the_page_shows(browser, lattice):
    browser.open(lattice, DESKTOP)
    kinds = download(browser, "cases.csv").warning_kinds[0].split()
    assert len(kinds) == len(browser.each("#case-cube .warning", "1")) > 0


def test_predictions_have_their_units_and_references(browser, own):
    browser.open(own, DESKTOP)
    name, predicted, reference = browser.each("#case-hydrogen .predictions td", "e.textContent.trim()")[:3]
    assert " ".join(name.split()) == "2S: E (GeV) †"
    assert float(reference.replace("\N{MINUS SIGN}", "-")) == pytest.approx(-1 / 8, rel=1e-10)
    assert len(reference) == len(re.match(r".[\d.]+", predicted)[0])
    assert float(re.match(r".([\d.]+)", predicted)[1]) == pytest.approx(0.125, rel=1e-6)
    table = download(browser, "hydrogen.predictions.csv").set_index(["quantity", "n", "l"])
    assert table.unit["R0_squared", 0, 1] == "GeV^5"


def test_equation_28_reaches_epsilon_only_without_the_1_over_r(browser, paper):
    browser.open(paper, DESKTOP)
    r, ratio, without = download(browser, "yamaguchi_reach.csv").iloc[-1]
    assert r == pytest.approx(-np.log(1e-3 * (0.274 - 0.046)) / 0.046)
    assert (without, ratio) == pytest.approx((1e-3, 1e-3 / r))


def test_the_yamaguchi_section_has_the_phase_shifts(browser, paper):
    browser.open(paper, DESKTOP)
    assert "they differ by 22°" in text(browser, "#yamaguchi #phase-shifts")


def test_failures_are_at_the_top_and_users_text_stays_text(browser, own):
    browser.open(own, DESKTOP)
    assert "broken: own.yaml, line 3" in text(browser, "header .warning")
    assert "It needs broken, which failed" in text(browser, "#figure-undrawn")
    for place in "header", "#case-broken", f"#case-{LONG_NAME}", "#figure-drawn":
        assert MARKUP in text(browser, place)
    assert browser.each("#mine", "1") == []


def test_a_largest_error_says_what_it_leaves_out(browser, own):
    browser.open(own, DESKTOP)
    table = download(browser, "family.potentials.csv").query("case == 'family.N_10' and not trusted")
    worst = np.abs(table["V (GeV)"] - 0.53**2 * table["r (1/GeV)"] ** 2 / 1.4).max()
    remark = text(browser, '[id="case-family.N_10"] + .remark')
    assert (
        f"leaves out {len(table)} of 10 points" in remark
        and f"up to {worst / 1e6:.1f} \N{MULTIPLICATION SIGN} 106 GeV" in remark
    )
    assert not browser.each('[id="case-family.N_30"] + .remark', "1")


def test_two_meshes_are_compared_with_their_ranges(browser, paper):
    browser.open(paper, DESKTOP)
    fixed, automatic = browser.each("#coulomb .range", "e.textContent")[:2]
    radii = 1.31977 * np.polynomial.laguerre.laggauss(30)[0]
    assert f"{radii[0]:.3g} to {radii[-1]:.3g}" in fixed and " to " in automatic and automatic != fixed


def test_a_sweep_is_one_section(browser, own):
    browser.open(own, DESKTOP)
    assert [name for name in browser.each("section", "e.id") if "family" in name] == ["sweep-family"]
    assert "delta against N (family)" in browser.each("#sweep-family img", "e.alt")
    assert browser.each('[id="case-family.N_30"] td div', "e.textContent")[0] == "0.00209"


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext was not found")
def test_print_has_the_settings_and_keeps_each_part_together(browser, paper, tmp_path):
    browser.open(paper, DESKTOP)
    headings = set(browser.each("h2", "e.textContent"))  # text follows these; a case's name has its plots
    (tmp_path / "report.pdf").write_bytes(browser.printed())
    printed = subprocess.run(["pdftotext", "-layout", tmp_path / "report.pdf", "-"], capture_output=True)
    pages = [page.strip() for page in printed.stdout.decode().split("\f")[:-1]]
    assert len(pages) > 1
    assert sum(page.count("model: ") for page in pages) == 9  # each case's settings, which are folded
    for page in pages:
        assert page.splitlines()[-1].strip() not in headings
        assert len(re.findall("^ *Result ", page, re.M)) == len(re.findall("^ *Actual error ", page, re.M))
