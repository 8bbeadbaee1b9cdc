"""The default run, from a wheel: its figures, its tables, and its report in a browser."""

import json
import os
import re
import shutil
import sys
import sysconfig
from pathlib import Path

import pandas as pd
import pytest

from eqpot import run_case
from eqpot.config.loading import load_config
from tests.support import ROOT, command, jobs_in

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
PROBE = """<script>addEventListener("load", () => { document.body.textContent = "RESULT" + JSON.stringify({
  images: [...document.images].map(image => image.naturalWidth),
  headings: [...document.querySelectorAll("h2")].map(heading => heading.id),
  claims: document.querySelectorAll("#claims .verdict").length,
  links: [...document.links].map(link => link.getAttribute("href")),
  ids: [...document.querySelectorAll("[id]")].map(element => element.id),
  fetched: performance.getEntriesByType("resource").length,
  overflow: document.documentElement.scrollWidth - innerWidth}) + "RESULT"; });</script>"""


@pytest.fixture(scope="module")
def eqpot(tmp_path_factory):
    """The command from a wheel built here. Only its dependencies come from the tests' environment."""
    if not shutil.which("uv"):
        return Path(sys.executable).with_name("eqpot")
    place = tmp_path_factory.mktemp("installed here")
    command(ROOT, "uv", "build", "--wheel", "--out-dir", place)
    command(place, "uv", "venv", "--python", sys.executable, "env")
    command(place, "uv", "pip", "install", "--python", "env", "--no-deps", *place.glob("*.whl"))
    (next(place.glob("env/lib/*/site-packages")) / "dependencies.pth").write_text(
        sysconfig.get_path("purelib")
    )
    assert str(place) in command(place, "env/bin/python", "-c", "import eqpot; print(eqpot.__file__)")
    return place / "env/bin/eqpot"


@pytest.fixture(scope="module")
def folder(eqpot, tmp_path_factory):
    folder = tmp_path_factory.mktemp("my work")
    command(folder, eqpot, "run", "--cores", "2")
    return folder


def test_init_gives_the_config_that_ran(eqpot, folder):
    command(folder, eqpot, "init")
    assert "Nothing to be done" in command(folder, eqpot, "run")


def test_figures_have_the_same_bytes_on_a_rerun(eqpot, folder):
    paths = [folder / f"figures/fig{k}.{suffix}" for k in range(1, 7) for suffix in ("png", "pdf")]
    before = [path.read_bytes() for path in paths]
    (folder / "matplotlibrc").write_text("lines.linewidth: 9\nsavefig.dpi: 10\naxes.grid: True\n")
    assert "figure fig6" in jobs_in(command(folder, eqpot, "run", "--forcerun", "figure"))
    assert [path.read_bytes() for path in paths] == before


@pytest.mark.parametrize("name", ["ho_2s", "salpeter_n30"])
def test_run_case_gives_the_pipeline_s_numbers(folder, name):
    result, files = (
        run_case(load_config(ROOT / "config.yaml").cases[name].written),
        folder / "results/cases" / name,
    )
    frames = {"potential": result.table, "potential_auto": result.automatic, "scan": result.scan}
    for file, frame in frames.items():
        pd.testing.assert_frame_equal(frame, pd.read_csv(files / f"{file}.csv"), rtol=1e-6, atol=1e-8)
    stored = json.loads((files / "summary.json").read_text())
    assert stored.keys() == result.summary.keys()
    assert stored["delta_percent"] == pytest.approx(result.summary["delta_percent"])
    assert list(result.table) == ["r", "u", "V", "V_err", "trusted", "V_exact"]


def test_snakemake_s_own_report(eqpot, folder):
    command(folder, eqpot, "run", "--report", "snakemake.html")
    assert "fig6.png" in (folder / "snakemake.html").read_text()


@pytest.mark.skipif(BROWSER is None, reason="no Chromium or Chrome was found")
def test_report_in_a_browser(folder, tmp_path):
    page = tmp_path / "alone.html"  # far from the files that it links to
    page.write_text((folder / "results/report.html").read_text().replace("</body>", PROBE + "</body>"))
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
    flags += " disable-component-update dump-dom window-size=600,900" + " no-sandbox" * (os.geteuid() == 0)
    dom = command(
        tmp_path,
        BROWSER,
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={tmp_path}",
        page.as_uri(),
    )
    seen = json.loads(re.search("RESULT(.*)RESULT", dom)[1])
    assert seen["headings"] == ["verdict", "figures", "automatic", "cases", "versions"]
    assert len(seen["images"]) == 6 + 2 + 9 and min(seen["images"]) > 500
    assert (seen["claims"], seen["fetched"]) == (21, 0) and seen["overflow"] <= 0
    for link in seen["links"]:
        assert link[1:] in seen["ids"] if link.startswith("#") else (folder / "results" / link).is_file(), (
            link
        )
