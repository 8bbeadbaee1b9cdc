"""A case names another's result as results/cases/NAME/FILE, wherever this run's results go."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from eqpot import layout
from eqpot.notation.yaml_file import Document
from eqpot.pipeline.places import Places


def with_own_results(document: Document, results: Path) -> Document:
    """The config, with each such path that names one of its cases led into `results`."""
    cases = document.data.get("cases") if isinstance(document.data, dict) else None
    if not isinstance(cases, dict):
        return document  # its reader will say what is wrong
    folder = document.path.parent.resolve()
    usual = {(start / Places.results / "cases").resolve() for start in (folder, Path())}
    points = tuple(f"{name}." for name, case in cases.items() if isinstance(case, dict) and "sweep" in case)

    def led(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: led(entry) for key, entry in value.items()}
        if isinstance(value, list):
            return list(map(led, value))
        if not isinstance(value, str) or (path := folder / value).name not in layout.ALL:
            return value
        name, above = path.parent.name, Path(os.path.realpath(path.parent.parent))
        if (name in cases or name.startswith(points)) and above in usual - {(results / "cases").resolve()}:
            return os.path.relpath(results / "cases" / name / path.name, folder)
        return value

    return replace(document, data=document.data | {"cases": led(cases)})
