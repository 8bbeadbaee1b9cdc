"""Mathematics for the page, as MathML, which browsers draw with no script. All other text is escaped."""

import html
import re
from functools import lru_cache
from itertools import pairwise
from xml.etree.ElementTree import tostring

from jinja2.ext import Extension
from latex2mathml.converter import convert_to_element
from markupsafe import Markup, escape

from eqpot.notation.uncertain import uncertain
from eqpot.results import latex, wording
from eqpot.results.units import Unit
from eqpot.uncertainty.trust import Finding

_ACTIVE_ATTRIBUTES = "href", "style", "class", "id"  # \href and its kin would let a caption alter the page
# How the project's own plain sentences, such as those of claims.csv, spell their symbols.
_SYMBOLS = {
    "(Omega/2)^(1/3) h": r"(\Omega/2)^{1/3}\,h",
    "R(h x_N) / R(0)": "R(h x_N)/R(0)",
    "h x_3": "h x_3",
    "1/GeV": r"\mathrm{GeV}^{-1}",
    "1/r": "1/r",
    "r^2": "r^2",
    "N - 3": "N - 3",
    "V - E": "V - E",
    "V_err": r"V_\mathrm{err}",
    "V_exact": r"V_\mathrm{exact}",
    "chi2": r"\chi^2",
    "delta": r"\delta",
    "alpha": r"\alpha",
    "l": r"\ell",
    **{letter: letter for letter in "EhiNnprRuV"},
}
_OWN_WORDS_ONLY = "fixed_mesh_error", "form_rejected", "no_delta", "mesh_point_on_node", "unknown_energy"
_SYMBOL = re.compile(rf"(?<![\w'])({'|'.join(map(re.escape, _SYMBOLS))})(?!\w)(\u00a0=\u00a0)?")


@lru_cache(maxsize=4096)
def mathml(source: str, display: str = "inline") -> Markup:
    root = convert_to_element(source, display=display)
    root.attrib = {"display": "block"} if display == "block" else {}
    for element in root.iter():
        element.text = element.text and html.unescape(element.text)  # the library writes entities as text
        if element.text == "/":  # a browser would space it as it does a sum
            element.attrib |= {"lspace": "0", "rspace": "0"}
        elif element.text and re.fullmatch("[\u0393-\u03a9]", element.text):  # Greek capitals are upright
            element.set("mathvariant", "normal")
        for before, sign in pairwise(element):
            if before.text and html.unescape(before.text) in "(=" and sign.text == "&#x02212;":
                sign.set("form", "prefix")  # no subtraction, and so set close
        for name in _ACTIVE_ATTRIBUTES:
            element.attrib.pop(name, None)
    return Markup(tostring(root, encoding="unicode", short_empty_elements=False))


def _unbroken(math: Markup, sign: str | None) -> Markup:
    """Keep mathematics on one line with the sign after it, where a browser would break."""
    return Markup('<span class="whole">{}{}</span>').format(math, sign) if sign else math


class DollarMath(Extension):
    """Typesets $...$ and $$...$$ in a template's own source, which no user's text is part of."""

    def preprocess(self, source: str, name: str | None, filename: str | None = None) -> str:
        source = re.sub(r"\$\$(.+?)\$\$", lambda math: mathml(math[1], "block"), source, flags=re.DOTALL)
        return re.sub(r"\$(.+?)\$([,.;:]?)", lambda math: _unbroken(mathml(math[1]), math[2]), source)


def numerals(text: str) -> Markup:
    """Return text with its numbers as they are printed: true minus signs, and powers of ten."""
    page = re.sub(r"(?<=[\d)])e\+?(-?)0*(\d+)", "\u00a0\u00d7\u00a010<sup>\\1\\2</sup>", str(escape(text)))
    page = re.sub(r"(?<![\d.])1\u00a0\u00d7\u00a0", "", page)
    page = re.sub(r"(?<=\d)\^(\d+)", r"<sup>\1</sup>", page)
    page = re.sub(r"(?<!\w)-(?=\d)", "\N{MINUS SIGN}", page)
    return Markup(re.sub(r"(?<=\d) %", "\u00a0%", page))


def number(value: float | None, digits: int = 3) -> Markup:
    return Markup("\N{EN DASH}") if value is None else numerals(wording.number(value, digits))


def prose(text: str) -> Markup:
    """Return a plain sentence of the project's own, with its symbols typeset. Not for users' text."""
    parts = _SYMBOL.split(text.replace(" = ", "\u00a0=\u00a0").replace(". (", ".\u00a0("))
    page = numerals(parts[0])
    for name, equals, words in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
        page += _unbroken(mathml(_SYMBOLS[name]), equals) + numerals(words)
    return page


def message(text: str) -> Markup:
    """Return plain text, with a `key` of the config set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def warning(caution: Finding) -> Markup:
    """Typeset a warning. Most kinds may quote a user's names, and so stay plain."""
    return prose(caution) if caution.kind in _OWN_WORDS_ONLY else message(caution)


def unit(value: Unit) -> Markup:
    text = re.sub(r"\^(\S+)", r"<sup>\1</sup>", value.plain.replace("angstrom", "Å"))
    return Markup(text.replace("-", "\N{MINUS SIGN}").replace(" ", "\u00a0"))


def symbol(name: str) -> Markup:
    source = latex.symbol(name)
    return mathml(source) if latex.spells(source) else Markup("<i>{}</i>").format(name)


def formula(written: str | float) -> Markup:
    """Typeset a formula in pieces, since a browser breaks no line inside one piece of MathML."""
    if own := uncertain(written):
        value = numerals(wording.in_print(own.value, own.error))
        return Markup("{}&nbsp;{}").format(value, unit(Unit.named(own.unit))) if own.unit else value
    pieces = latex.formula_pieces(written)
    if pieces is None or not all(map(latex.spells, pieces)):
        return Markup("<code>{}</code>").format(written)
    typeset = Markup("<wbr>").join(mathml(rf"\displaystyle {piece}") for piece in pieces)
    return Markup('<span class="formula" title="{}">{}</span>').format(written, typeset)


def users_text(text: str, math: bool) -> Markup:
    """Escape a user's text. With `math`, typeset each $...$ that can be read."""
    if not math:
        return escape(text)
    page = []
    for k, part in enumerate(re.split(r"(?<!\\)\$(.+?)(?<!\\)\$", text)):
        try:
            page.append(mathml(part) if k % 2 else escape(part.replace(r"\$", "$")))
        except Exception:  # the library's errors share no base class
            page.append(escape(f"${part}$"))
    return Markup().join(page)
