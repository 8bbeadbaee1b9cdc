"""results/report.html: one page that needs no other file and no network."""

import platform
from base64 import b64encode
from collections import Counter
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from eqpot import layout
from eqpot.results import wording
from eqpot.results.files import read_json, read_rows, replacing

_PACKAGES = "eqpot", "numpy", "scipy", "mpmath", "matplotlib", "pandas", "snakemake"


def _case(name: str, spec: dict[str, Any], results: Path) -> dict[str, Any]:
    settings = {key: value for key, value in spec.items() if key != "description"}
    return {
        "name": name,
        "description": spec.get("description"),
        "settings": settings | ({"state": spec["state"][0]} if len(spec["state"]) == 1 else {}),
        "files": [file for file in layout.ALL[1:] if (results / "cases" / name / file).exists()],
        **read_json(results / "cases" / name / layout.SUMMARY),
    }


def write_report(
    page: Path, config: str, paper: bool, cases: dict[str, Any], figures: dict[str, Any], figure_folder: str
) -> None:
    def picture(name: str) -> str:
        return "data:image/png;base64," + b64encode(Path(figure_folder, f"{name}.png").read_bytes()).decode()

    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for function in wording.number, wording.with_error, wording.fit_verdict, wording.as_yaml:
        environment.filters[function.__name__] = function
    environment.globals["picture"] = picture
    claims = read_rows(page.parent / layout.CLAIMS) if paper else []
    # Streamed, so that only one picture at a time is in memory.
    stream = environment.get_template("report.html").stream(
        config=config,
        claims=claims,
        verdicts=Counter(claim["verdict"] for claim in claims),
        cases=[_case(name, spec, page.parent) for name, spec in cases.items()],
        figures=figures,
        figure_link="../" * len(page.parent.parts) + Path(figure_folder).as_posix(),
        versions={"Python": platform.python_version()} | {name: version(name) for name in _PACKAGES},
    )
    with replacing(page) as scratch:
        stream.dump(str(scratch), encoding="utf-8")
