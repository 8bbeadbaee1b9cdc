"""The jobs of a run. Each has a fingerprint of its settings, its code and the jobs that it follows."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any

from eqpot import layout
from eqpot.config.loading import load_config
from eqpot.errors import Key
from eqpot.paper import AIRY_TABLE
from eqpot.pipeline import airy_files
from eqpot.pipeline.places import Places
from eqpot.pipeline.sources import code_digest, digest_of_file
from eqpot.results.files import read_json

# A stage does not see these keys of its case, so that editing them does not rerun it.
_UNUSED_KEYS = {
    "state": {"description", "scan", "radii", "mesh"},
    "potential": {"description", "scan"},
    "scan": {"description", "radii"},
}


@dataclass(frozen=True, eq=False)
class Job:
    script: Path
    receipt: Path
    place: tuple[Key, ...]  # in the config
    settings: dict[str, Any]
    follows: Sequence["Job"]
    outputs: Sequence[Path]

    @cached_property
    def fingerprint(self) -> str:
        parts = self.settings, code_digest(self.script), [job.fingerprint for job in self.follows]
        return sha256(json.dumps(parts).encode()).hexdigest()

    def read_receipt(self) -> dict[str, Any]:
        try:
            return read_json(self.receipt)
        except (OSError, ValueError):
            return {}

    @property
    def up_to_date(self) -> bool:
        return self.read_receipt().get("finished") == self.fingerprint

    @property
    def inputs(self) -> list[str]:
        return [str(path) for job in self.follows for path in job.outputs]

    @property
    def task(self) -> dict[str, Any]:
        """What the script is given."""
        return {
            "settings": self.settings,
            "fingerprint": self.fingerprint,
            "receipt": str(self.receipt),
            "place": self.place,
        }


def _pictures(folder: Path, *names: str) -> list[Path]:
    return [folder / f"{name}.{suffix}" for name in names for suffix in layout.PICTURES]


class Plan:
    def __init__(self, places: Places, scripts: Path) -> None:
        self.places, self.scripts, self.config = places, scripts, load_config(places.config)
        self.jobs: dict[tuple[str, ...], Job] = {}
        for name in self.config.cases:
            self._add_case(name)
        for name in self.config.figures:
            self._add_figure(name)
        if self.config.paper:
            self._add_paper()
        self._add_report()

    def case_folder(self, name: str) -> Path:
        return self.places.results / "cases" / name

    def cases_writing(self, extras: list[str]) -> list[str]:
        """The cases whose potential stage writes just these of the optional files."""
        return [name for name, case in self.config.cases.items() if case.extra_files == extras]

    def _add(
        self,
        key: tuple[str, ...],
        settings: dict[str, Any],
        follows: Sequence[Job],
        outputs: Sequence[Path],
        place: tuple[Key, ...] = (),
    ) -> Job:
        results = Path("results") if key[0] == "airy" else self.places.results
        receipt = results / ".receipts" / f"{'-'.join(key)}.json"
        self.jobs[key] = Job(self.scripts / f"{key[0]}.py", receipt, place, settings, follows, outputs)
        return self.jobs[key]

    def _airy(self, n: int, digits: int) -> Job:
        table = Path(airy_files.PATTERN.format(n=n, digits=digits))
        key = "airy", str(n), str(digits)
        return self.jobs.get(key) or self._add(key, {"n": n, "digits": digits}, [], [table])

    def _add_case(self, name: str) -> None:
        case, folder, place = self.config.cases[name], self.case_folder(name), ("cases", name)
        tables = [self._airy(*key) for key in case.airy_tables]
        data = list(map(digest_of_file, case.inputs))

        def stage(rule: str, follows: list[Job], files: Iterable[str]) -> Job:
            spec = {key: value for key, value in case.written.items() if key not in _UNUSED_KEYS[rule]}
            settings = {"spec": spec, "folder": str(case.system.folder) if data else ".", "data": data}
            return self._add((rule, name), settings, follows, [folder / file for file in files], place)

        state = stage("state", tables, [layout.STATE, layout.WAVEFUNCTION])
        results = [stage("potential", [state, *tables], [*layout.OF_EVERY_POTENTIAL, *case.extra_files])]
        if "scan" in case.written:
            results.append(stage("scan", [state, *tables], [layout.SCAN]))
        settings = {"name": name, "folder": str(folder), "scan": "scan" in case.written}
        plots = _pictures(self.places.figures / "cases", name)
        self._add(("case_plot", name), settings, results, plots, place)

    def _add_figure(self, name: str) -> None:
        spec = {key: value for key, value in self.config.figures[name].plain().items() if key != "caption"}
        rules = "potential", *["scan"] * (spec["kind"] == "scan")
        follows = [self.jobs[rule, case] for case in spec["cases"] for rule in rules]
        settings = {"spec": spec, "folder": str(self.places.results / "cases")}
        self._add(
            ("figure", name), settings, follows, _pictures(self.places.figures, name), ("figures", name)
        )

    def _add_paper(self) -> None:
        tables = [self.places.results / file for file in (layout.CLAIMS, layout.MESH_ERRORS, layout.TAIL)]
        claims = self._add(("claims",), {}, [self._airy(*AIRY_TABLE)], tables)
        plots = _pictures(self.places.figures / "paper", "mesh_errors", "salpeter_tail")
        self._add(("evidence",), {}, [claims], plots)

    def _add_report(self) -> None:
        settings = {
            "config": self.places.config.name,
            "paper": self.config.paper,
            "cases": {name: case.written for name, case in self.config.cases.items()},
            "figures": {name: figure.plain() for name, figure in self.config.figures.items()},
            "figure_folder": str(self.places.figures),
        }
        self._add(("report",), settings, list(self.jobs.values()), [self.places.results / "report.html"])
