"""What the page says of a sweep."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from eqpot import layout
from eqpot.results.files import read_rows
from eqpot.results.outcomes import Outcome, outcomes, varying
from eqpot.results.page.attachments import data_uri
from eqpot.results.page.case import ShownCase

_MOST_COLUMNS = 6
_MOST_BYTES = 3_000_000  # of the points' potential.csv together, for the page to carry them


@dataclass(frozen=True)
class ShownSweep:
    name: str
    values: Mapping[str, Mapping[str, float]]  # by point
    cases: Mapping[str, ShownCase]
    finished: Mapping[str, ShownCase]

    @property
    def first(self) -> ShownCase:
        """It stands for all the points in what they share."""
        return self.cases[next(iter(self.values))]

    @property
    def parameters(self) -> list[str]:
        return list(self.values[self.first.name])

    @cached_property
    def points(self) -> list[ShownCase]:
        return [self.finished[point] for point in self.values if point in self.finished]

    @cached_property
    def results(self) -> dict[str, dict[str, Outcome]]:
        found = {p.name: list(outcomes(p.summary, p.predictions, p.written)) for p in self.points}
        return varying(found, self.values)

    @property
    def columns(self) -> dict[str, dict[str, Outcome]]:
        return dict(list(self.results.items())[:_MOST_COLUMNS])

    @cached_property
    def warnings(self) -> list[dict[str, str]]:
        """For each kind of warning, its text at each point that has it."""
        kinds: dict[str, dict[str, str]] = {}
        for point in self.points:
            for warning in point.warnings:
                kinds.setdefault(warning.kind, {})[point.name] = warning
        return list(kinds.values())

    def attached_potentials(self) -> str | None:
        """Return all the points' curves in one table, if that is not too large."""
        paths = {point.name: point.folder / layout.POTENTIAL for point in self.points}
        if not 0 < sum(path.stat().st_size for path in paths.values()) <= _MOST_BYTES:
            return None
        units = self.points[0].summary.units
        lines = [f"case,r ({units.length}),V ({units.energy}),V_err ({units.energy}),trusted\n"]
        for name, path in paths.items():
            lines += [
                f"{name},{row['r']},{row['V']},{row['V_err']},{row['trusted']}\n" for row in read_rows(path)
            ]
        return data_uri("".join(lines).encode(), ".csv")
