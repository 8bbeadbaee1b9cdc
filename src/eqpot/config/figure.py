"""An entry of the config's `figures`."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, StrictBool

from eqpot.errors import InputError
from eqpot.notation.keys import Count, Keys, Text, as_list

MARKERS = (
    "circle",
    "open-circle",
    "triangle",
    "open-triangle",
    "square",
    "open-square",
    "diamond",
    "cross",
    "plus",
)
Limit = Annotated[float, Field(allow_inf_nan=False)] | None


class Figure(Keys):
    kind: Literal["potential", "scan"]
    cases: Annotated[list[Text], Field(min_length=1), BeforeValidator(as_list)]
    title: Text | None = None
    caption: Text | None = None
    labels: list[Text] | None = None
    markers: list[Literal[MARKERS]] | None = None  # type: ignore[valid-type]
    xlim: tuple[Limit, Limit] = None, None
    ylim: tuple[Limit, Limit] = None, None
    axes: Literal["physical", "dimensionless"] = "physical"
    every: Count | None = None
    wavefunction: StrictBool = True
    fit: StrictBool = True
    math: StrictBool = False

    def check(self) -> None:
        for key, entries in ("labels", self.labels), ("markers", self.markers):
            if entries is not None and len(entries) != len(self.cases):
                raise InputError(f"Give one entry for each of the {len(self.cases)} cases.", key)
        for key, (low, high) in ("xlim", self.xlim), ("ylim", self.ylim):
            if low is not None and high is not None and low >= high:
                raise InputError("The first limit must be below the second.", key)
        if self.kind == "scan" and any(limit is not None and limit <= 0 for limit in self.ylim):
            raise InputError("delta has a logarithmic axis, so its limits must be positive.", "ylim")
