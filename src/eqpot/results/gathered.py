"""All cases' results and fits, in one CSV and one LaTeX table."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eqpot import layout
from eqpot.results import wording
from eqpot.results.dimensions import fitted_units
from eqpot.results.files import write_files
from eqpot.results.folder import CaseFolder
from eqpot.results.latex import formula_pieces, powers_of_ten, symbol
from eqpot.results.summary import Summary
from eqpot.results.sweep_table import summary_numbers
from eqpot.results.units import Unit
from eqpot.uncertainty.trust import Finding

_LINES_ON_A_PAGE = 34  # a tabular cannot break
_NAME_LETTERS = 16  # on a line
_LONGEST_FORMULA = 200  # letters; a longer one is left to the CSV
# LaTeX undefines \@nodocument at \begin{document}, which tells whether this file is being \input.
_OPENING = r"""% The results of eqpot. Compile this file, or \input it: it needs no package.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\eqpotbegin{}\def\eqpotend{}
\else
  \def\eqpotbegin{\documentclass{article}\begin{document}}\def\eqpotend{\end{document}}
\fi
\eqpotbegin
"""
_HEAD = r"""\par\noindent{\footnotesize\setlength{\tabcolsep}{3pt}\renewcommand{\arraystretch}{1.3}%
\begin{tabular}{@{}p{0.26\linewidth}p{0.2\linewidth}p{0.16\linewidth}p{0.16\linewidth}p{0.14\linewidth}@{}}
\hline
Case & $E$ & \raggedright Median scaled $V_\mathrm{err}$ &
  \raggedright Largest scaled error & $\delta$ (\%) \\
\hline
"""
_FOOT = "\\hline\n\\end{tabular}}\\par\\medskip\n"


def _csv_row(
    name: str, summary: Summary, units: Mapping[str, Unit], warnings: list[Finding]
) -> dict[str, Any]:
    row: dict[str, Any] = {"case": name, "quantity": summary.quantity}
    row |= {"energy_unit": summary.units.energy, "length_unit": summary.units.length}
    row |= summary_numbers(summary) | {"warning_kinds": " ".join(each.kind for each in warnings)}
    if summary.fit and (quality := summary.fit_quality):
        # With "V = " before it, no spreadsheet takes -k/r for a formula of its own.
        row |= {"form": "V = " + " ".join(quality.formula.split()), "rejected": quality.rejected}
        for parameter, entry in summary.fit.items():
            row |= {f"fit.{parameter}": entry.value, f"fit.{parameter}.error": entry.error}
            if parameter in quality.systematic:
                row[f"fit.{parameter}.systematic"] = quality.systematic[parameter]
            row[f"fit.{parameter}.unit"] = (units[parameter].plain or "1") if parameter in units else None
    return row


def _number(value: float | None, digits: int, unit: str = "") -> str:
    return "--" if value is None else f"${powers_of_ten(wording.number(value, digits))}{unit}$"


def _fit_lines(summary: Summary, units: Mapping[str, Unit]) -> list[str]:
    quality = summary.fit_quality
    if not (summary.fit and quality):
        return []
    pieces = formula_pieces(quality.formula) if len(quality.formula) <= _LONGEST_FORMULA else None
    lines = [f"Fit of $V = {' '.join(pieces)}$" if pieces else "Fit of a long formula"]
    if not quality.converged:
        return [*lines, "It did not converge."]
    if quality.rms is not None:
        unit = r"\;" + Unit.named(summary.units.energy).latex
        lines.append(f"Fitted to $V$, with a weighted rms misfit of {_number(quality.rms, 2, unit)}")
    if quality.p_value is not None:
        chance = f"= {wording.number(quality.p_value, 2)}" if quality.p_value > 1e-99 else "< 1e-99"
        test = rf"$\chi^2 = {wording.number(quality.chi2, 4)}$ for {quality.dof} d.o.f., $p {chance}$"
        lines.append(powers_of_ten(test) + (": rejected" if quality.rejected else ": consistent"))
    for name, entry in summary.fit.items():
        if entry.value is None:
            lines.append(f"${symbol(name)}$ is not determined")
            continue
        value = wording.in_print(entry.value, entry.error).replace("±", r"\pm")
        if name in quality.systematic:
            value += (
                rf"\,(\mathrm{{stat}}) \pm {wording.number(quality.systematic[name], 2)}\,(\mathrm{{syst}})"
            )
        unit = units[name].latex if name in units else ""
        lines.append(rf"${symbol(name)} = {powers_of_ten(value)}\;{unit}$")
    return lines


def _latex_rows(name: str, summary: Summary, units: Mapping[str, Unit], warnings: list[Finding]) -> list[str]:
    # A name has only letters, digits and _ . + -. It may break after those four, or at a line's end.
    parts = re.findall(rf"[^_.+-]{{0,{_NAME_LETTERS}}}[_.+-]?", name)
    cells = [
        r"\raggedright " + r"\hspace{0pt}".join(part.replace("_", r"\_") for part in parts if part),
        _number(next(iter(summary.energies), None), 7, r"\;" + Unit.named(summary.units.energy).latex),
        _number(summary.median_scaled_V_err, 2),
        _number(summary.max_scaled_error, 2),
        _number(summary.delta_percent, 3),
    ]
    across = r"\multicolumn{5}{@{\quad}p{0.92\linewidth}@{}}{%s}"
    remarks = _fit_lines(summary, units)
    for parameter, entry in summary.adjusted.items():
        value = wording.in_print(entry.value or 0.0, entry.error).replace("±", r"\pm")
        remarks.append(f"Adjusted to the energy: ${symbol(parameter)} = {powers_of_ten(value)}$")
    if 0 < summary.trusted_fraction < 1:
        share = _number(100 * (1 - summary.trusted_fraction), 3)
        remarks.insert(0, rf"The scaled errors leave out {share}\,\% of the radii as not trusted.")
    if kinds := dict.fromkeys(warning.kind.replace("_", r"\_") for warning in warnings):
        remarks.append(rf"\raggedright Warnings, which the report explains: {', '.join(kinds)}")
    rows = [" & ".join(cells), *(across % line for line in remarks)]
    return [row + " \\tabularnewline\n" for row in rows]


def write_gathered(results: Path, cases: Mapping[str, Mapping[str, Any]]) -> None:
    """Write cases.csv and cases.tex. `cases` has each finished case as its config has it."""
    rows: list[dict[str, Any]] = []
    pages: list[list[str]] = [[]]
    used = 0  # lines of the last page
    for name, written in cases.items():
        case = CaseFolder(name, results / "cases" / name)
        summary, units = case.summary, fitted_units(case.summary, written)
        rows.append(_csv_row(name, summary, units, case.warnings))
        lines = _latex_rows(name, summary, units, case.warnings)
        height = len(lines) + len(name) // _NAME_LETTERS
        if used and used + height > _LINES_ON_A_PAGE:
            pages, used = [*pages, []], 0
        pages[-1] += lines
        used += height
    names = dict.fromkeys(["case", *(key for row in rows for key in row)])
    table = {key: [row.get(key) for row in rows] for key in names}
    latex = _OPENING + "".join(_HEAD + "".join(page) + _FOOT for page in pages) + "\\eqpotend\n"
    write_files(results, dict(zip(layout.GATHERED, (table, latex.encode()), strict=True)))
