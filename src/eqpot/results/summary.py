"""summary.json. docs/results.md explains each entry."""

from dataclasses import asdict, dataclass, field, fields
from typing import Any

from eqpot.sources.reading import Companion, Reading
from eqpot.uncertainty.trust import Finding


@dataclass(frozen=True)
class Accuracy:
    """Over the trusted radii, in scaled errors."""

    max_scaled_error: float | None
    median_scaled_V_err: float | None
    trusted_fraction: float


@dataclass(frozen=True)
class FittedValue:
    value: float | None  # None if the data do not fix it
    error: float | None


@dataclass(frozen=True)
class FitQuality:
    formula: str
    converged: bool
    chi2: float | None
    dof: int
    p_value: float | None
    rejected: bool | None
    degenerate: list[str]
    correlations: dict[str, dict[str, float]]
    window: list[float | None] | None = None
    systematic: dict[str, float] = field(default_factory=dict)
    rms: float | None = None  # if the form was fitted to V, and not to data
    budget: dict[str, dict[str, float]] = field(default_factory=dict)
    priors: dict[str, list[float]] = field(default_factory=dict)


@dataclass(frozen=True)
class CaseUnits:
    energy: str
    length: str
    mass: str | None = None


@dataclass(frozen=True)
class NaturalScales:
    length: float
    energy: float
    length_label: str
    energy_label: str


@dataclass(frozen=True)
class Summary(Accuracy):
    states: list[str]
    energies: list[float | None]
    quantity: str  # "V", or "V - E"
    units: CaseUnits
    rest_mass: str
    method: str
    mean_kinetic_energy: float | None  # None if the case has no state
    chi2_per_point: float | None
    points: int | None
    scale: float | None
    scale_from_paper: bool
    delta_percent: float | None
    automatic: Accuracy | None
    natural_scales: NaturalScales | None
    fit: dict[str, FittedValue] | None
    fit_quality: FitQuality | None
    tables: list[Reading]
    warnings: list[Finding]
    parameter_units: dict[str, str] = field(default_factory=dict)  # of those whose unit the case settles
    norms: list[float | None] = field(default_factory=list)
    norms_error: list[float | None] = field(default_factory=list)
    walls: list[float | None] = field(default_factory=lambda: [None, None])
    notes: list[str] = field(default_factory=list)
    adjusted: dict[str, FittedValue] = field(default_factory=dict)
    system: dict[str, Any] | None = None  # the keys that a `combine` takes from this case

    def as_json(self) -> dict[str, Any]:
        texts, kinds = [str(w) for w in self.warnings], [w.kind for w in self.warnings]
        return asdict(self) | {"warnings": texts, "warning_kinds": kinds}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Summary":
        """Read a summary, also one of format 1, whose warnings have no kinds."""
        nested = {
            "units": CaseUnits,
            "automatic": Accuracy,
            "natural_scales": NaturalScales,
            "fit_quality": FitQuality,
        }
        entries = {entry.name: data[entry.name] for entry in fields(cls) if entry.name in data}
        entries |= {name: data[name] and kind(**data[name]) for name, kind in nested.items()}
        entries["fit"] = data["fit"] and {name: FittedValue(**entry) for name, entry in data["fit"].items()}
        entries["adjusted"] = {name: FittedValue(**entry) for name, entry in data.get("adjusted", {}).items()}
        entries["tables"] = [
            Reading(**table | {"companions": [Companion(**other) for other in table.get("companions", [])]})
            for table in data["tables"]
        ]
        kinds = data.get("warning_kinds", ["other"] * len(data["warnings"]))
        entries["warnings"] = list(map(Finding, kinds, data["warnings"]))
        return cls(**entries)
