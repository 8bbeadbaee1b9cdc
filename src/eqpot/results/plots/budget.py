"""The error budget: each source's error of V, and its share in the errors of the numbers derived from V."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np

from eqpot import layout
from eqpot.results.files import Columns
from eqpot.results.plots.errors import whole_decades
from eqpot.results.plots.lettering import Quantity, users_text
from eqpot.results.plots.panel import Limits, Panel, Series
from eqpot.results.plots.sheet import Sheet
from eqpot.results.plots.stored import PlottedCase
from eqpot.results.plots.style import DASHES, HATCHES, SHAPES, colours, marker_style
from eqpot.results.predictions import wave_name
from eqpot.uncertainty.trust import RESONANT

_MATTERS = 0.1  # of an error; a source with less holds under a per cent of the variance
_MOST_BARS = 12

Budgets = Mapping[str, Mapping[str, float]]  # by the label of each number, its error from each source


def _of_potential(case: PlottedCase) -> tuple[Columns, list[str]]:
    """Return the trusted rows, and the sources that matter at a good part of them."""
    if not case.has(layout.BUDGET) or not case.table["trusted"].any():
        return {}, []
    table = {name: column[case.table["trusted"]] for name, column in case.read(layout.BUDGET).items()}
    total = case.table["V_err"][case.table["trusted"]]
    return table, [name for name in table if name != "r" and np.mean(table[name] > _MATTERS * total) > 0.1]


def _of_predictions(case: PlottedCase) -> Budgets:
    """Return the budgets of the energies, ANCs, resonances, matrix elements and a few phase shifts."""
    trusted = [own for own in case.predictions if own.recovered.trusted]
    budgets = {f"E({own.subject})": own.budget for own in trusted if own.quantity == "energy"}
    for each in trusted:
        if each.quantity in RESONANT:
            symbol = "E" if each.quantity == "resonance_energy" else "\N{GREEK CAPITAL LETTER GAMMA}"
            budgets[f"{symbol}(res {wave_name(each.l)}{each.n})"] = each.budget
        elif each.quantity == "anc_as_given":
            budgets[f"ANC({each.subject})"] = each.budget
        elif each.element:  # at its first energy
            budgets.setdefault(each.quantity, each.budget)
    phases = [own for own in trusted if own.quantity == "phase_shift"]
    for own in phases[:: 1 + len(phases) // 5]:
        budgets[f"\N{GREEK SMALL LETTER DELTA}{own.l}({own.at:.3g})"] = own.budget
    return dict(list(budgets.items())[:_MOST_BARS])


def _that_matter(budgets: Budgets) -> list[str]:
    return list(
        dict.fromkeys(
            source
            for budget in budgets.values()
            for source, error in budget.items()
            if error > _MATTERS * np.hypot.reduce(list(budget.values()))
        )
    )


def _draw_shares(panel: Panel, budgets: Budgets, tints: Mapping[str, str]) -> None:
    sources, hatches = _that_matter(budgets), dict(zip(tints, cycle(HATCHES)))
    for row, budget in enumerate(budgets.values()):
        total, left = np.hypot.reduce([1e-300, *budget.values()]), 0.0
        for source in sources:
            share = 100 * (budget.get(source, 0.0) / total) ** 2
            panel.name(
                panel.axes.barh(row, share, 0.7, left, color=tints[source], hatch=hatches[source])[0],
                users_text(source),
            )
            left += share
    panel.axes.set_yticks(range(len(budgets)), [users_text(label[:10]) for label in budgets], size=9)
    panel.axes.set(xlim=(0, 100), ylim=(len(budgets) - 0.5, -0.5))
    panel.axes.tick_params(axis="y", length=0)
    panel.measures(Quantity("share", "%", "share of the variance (%)"), Quantity("", "", ""))


def draw_budget(sheet: Sheet, case: PlottedCase, xlim: Limits) -> None:
    """Draw a panel for each budget in which several sources matter."""
    table, of_potential = _of_potential(case)
    quality = case.summary.fit_quality
    numbers = {
        "The error budget of the fitted values": dict(list(quality.budget.items())[:_MOST_BARS])
        if quality
        else {},
        "The error budget of the predictions": _of_predictions(case),
    }
    numbers = {subject: budgets for subject, budgets in numbers.items() if len(_that_matter(budgets)) > 1}
    sources = list(
        dict.fromkeys([*of_potential, *(own for each in numbers.values() for own in _that_matter(each))])
    )
    tints = dict(zip(sources, colours(len(sources)), strict=True))
    if len(of_potential) > 1:
        panel, order = sheet.panel("The error budget of the potential"), np.argsort(table["r"])
        for source, shape, dashes in zip(of_potential, cycle(SHAPES), cycle(DASHES)):
            line = {"color": tints[source], "linestyle": dashes}
            style = marker_style(shape, tints[source], 2) if case.on_lattice else line
            panel.guide(Series(source, table["r"][order], table[source][order]), users_text(source), **style)
        panel.axes.set_xlim(xlim)
        panel.measures(
            case.length(), Quantity.with_unit("error", "error by source", case.summary.units.energy)
        )
        total = case.table["V_err"][case.table["trusted"]]
        panel.logarithmic(whole_decades(np.r_[total[total > 0], _MATTERS * total[total > 0]]))
    for subject, budgets in numbers.items():
        _draw_shares(sheet.panel(subject), budgets, tints)
