"""The errors that uncertain numbers give to predictions, which are made again at their moved values."""

from collections.abc import Mapping

import numpy as np

from eqpot.predictions.kinds import judged
from eqpot.predictions.request import Estimate, Estimates, Name
from eqpot.uncertainty.error_source import ErrorSource
from eqpot.uncertainty.numbers import SIDES, Move, bent_in, far_from_linear, rows_of_numbers
from eqpot.uncertainty.trust import Caution
from eqpot.uncertainty.uncertain import size_of


def with_numbers(central: Estimates, moved: Mapping[Move, Estimates]) -> tuple[Estimates, list[Caution]]:
    found, curved = dict(central), dict[ErrorSource, Name]()
    for name, own in central.items() if moved else ():
        if not np.isfinite(own.value):
            continue
        sides = {
            source: np.array([[moved[source, side].get(name, Estimate()).value] for side in SIDES])
            for source, _ in moved
        }
        rows = rows_of_numbers(np.array([own.value]), sides, own.error)
        for source, changes in rows.items():
            own = own.widened(source, float(size_of(changes)[0]))
            lost = [side for side, value in zip(SIDES, sides[source], strict=True) if np.isnan(value)]
            # A side on which the whole case fails has its own warning.
            if len(lost) == len(SIDES) or any(moved[source, side] for side in lost):
                text = f"Some predictions are not trusted: one error of {source.name} leaves them no value."
                own = own._replace(doubt=own.doubt or Caution("far_from_linear", text))
        found[name] = judged(name, own)
        for source in bent_in(rows) if found[name].trusted else ():
            curved.setdefault(source, name)
    return found, [
        warning
        for source, name in curved.items()
        for warning in far_from_linear(f"The predicted {name.quantity.replace('_', ' ')}", [source])
    ]
