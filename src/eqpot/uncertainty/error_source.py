"""The sources of an error, and what says whether two results share one."""

from typing import NamedTuple


class ErrorSource(NamedTuple):
    """A set of independent, standard normal random numbers, which cause some of an error."""

    name: str  # as a budget shows it
    # Whose random numbers they are: those of an ensemble, of some data, or of a number such as "0.5 +- 0.1".
    # It holds no unit of the case and no method. Errors with no origin are independent of all others.
    origin: str = ""
    # Two methods may span one origin's noise by different rows, which then cannot be paired one by one.
    basis: str = ""
    is_number: bool = False  # an uncertain parameter or mass, which a user may also have called `data`

    def is_a(self, kind: "ErrorSource") -> bool:
        return self.name == kind.name and not self.is_number

    @property
    def is_stated(self) -> bool:
        """Whether the user stated this error. It then says nothing of how well a method works."""
        return self.is_number or self.is_a(ENERGY)

    @property
    def ensemble(self) -> str | None:
        return self.origin.removeprefix(_ENSEMBLE) if self.origin.startswith(_ENSEMBLE) else None

    def of_ensemble(self, ensemble: str | None) -> "ErrorSource":
        return self if ensemble is None else self._replace(origin=_ENSEMBLE + ensemble)

    @property
    def label(self) -> str:
        """Its name in a file, such as "method", "data: ensemble coarse" or "A = 0.88 +- 0.05"."""
        if self.is_number:
            return f"{self.name} = {self.origin}"
        return self.name + (self.origin and f": {self.origin}") + (self.basis and f" by {self.basis}")

    @classmethod
    def from_label(cls, label: str) -> "ErrorSource":
        name, _, origin = label.partition(" ")
        if origin.startswith("= "):
            return cls(name, origin.removeprefix("= "), is_number=True)
        origin, _, basis = (origin, "", "") if origin.startswith(_ENSEMBLE) else origin.partition(" by ")
        return cls(name.removesuffix(":"), origin, basis)


_ENSEMBLE = "ensemble "

DATA = ErrorSource("data")  # their noise, and the freedom that they leave to V
ENERGY = ErrorSource("energy")  # its rows are constant: it shifts V, and changes no shape
METHOD = ErrorSource("method")  # meshes, interpolation, and what a fit may have missed
LATTICE = ErrorSource("lattice", "any")  # other ways to put T on a lattice, which change all states alike
MASS = ErrorSource("mass")  # one that only a fit gives
CONTINUATION = ErrorSource("continuation")  # of V, past the radii that the state fixes
TAIL = ErrorSource("tail")  # what V may still differ from it by
PRIORS = ErrorSource("priors")
MISFIT = ErrorSource("misfit")  # between V and a form, or between a fit and a number that the case states
