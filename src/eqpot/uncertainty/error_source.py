"""Where an error comes from, which also says whether two results share it."""

from typing import NamedTuple

_ENSEMBLE = "ensemble "


class ErrorSource(NamedTuple):
    """A set of independent, standard normal random numbers that cause part of an error.

    Two results are correlated through a source if it has the same `origin` in both. A source with no origin
    is independent of every other, even of one with the same name.
    """

    name: str  # as an error budget shows it
    # What the random numbers belong to: an ensemble of samples, a digest of some data, or an uncertain number
    # as it was written, such as "0.5 +- 0.1". It depends on neither the case's units nor the method.
    origin: str = ""
    # Two methods may describe one origin's noise by different error modes. Only those of one basis pair up.
    basis: str = ""
    is_number: bool = False  # tells an uncertain parameter that a user has called `data` from DATA itself

    def is_a(self, kind: "ErrorSource") -> bool:
        """Whether this is the built-in source `kind`, of whatever origin."""
        return self.name == kind.name and not self.is_number

    @property
    def is_stated(self) -> bool:
        """Whether the user stated this error, which then says nothing of how well a method works."""
        return self.is_number or self.is_a(ENERGY)

    @property
    def ensemble(self) -> str | None:
        """The name of the ensemble whose samples cause this error, if one does."""
        return self.origin.removeprefix(_ENSEMBLE) if self.origin.startswith(_ENSEMBLE) else None

    def of_ensemble(self, ensemble: str | None) -> "ErrorSource":
        """Return this source with a named ensemble as its origin."""
        return self if ensemble is None else self._replace(origin=_ENSEMBLE + ensemble)

    @property
    def label(self) -> str:
        """The source's name in a file, such as "method", "data: ensemble coarse" or "A = 0.88 +- 0.05"."""
        if self.is_number:
            return f"{self.name} = {self.origin}"
        return self.name + (self.origin and f": {self.origin}") + (self.basis and f" by {self.basis}")

    @classmethod
    def from_label(cls, label: str) -> "ErrorSource":
        """Read a `label` back. Only the readers of result files need this."""
        name, _, origin = label.partition(" ")
        if origin.startswith("= "):
            return cls(name, origin.removeprefix("= "), is_number=True)
        origin, _, basis = (origin, "", "") if origin.startswith(_ENSEMBLE) else origin.partition(" by ")
        return cls(name.removesuffix(":"), origin, basis)


DATA = ErrorSource("data")  # the noise of the data, and the freedom that they leave to V
ENERGY = ErrorSource("energy")  # the state's energy, whose error shifts V by a constant
METHOD = ErrorSource("method")  # meshes, interpolation, and what a fit may have missed
LATTICE = ErrorSource("lattice", "any")  # the choice of T on a lattice, which all lattice states share
MASS = ErrorSource("mass")  # a mass that only a fit gives
CONTINUATION = ErrorSource("continuation")  # the extrapolation of V past the radii that the state determines
TAIL = ErrorSource("tail")  # how far V may still be from its tail
PRIORS = ErrorSource("priors")  # the priors of a fitted formula
MISFIT = ErrorSource("misfit")  # a formula that misses V, or a fit that contradicts a stated number
