"""A user's formula as LaTeX. Only checked names and numbers pass into it, and so no markup."""

import ast
import re
import unicodedata
from itertools import chain

from eqpot.errors import InputError
from eqpot.formulas.formula import parse
from eqpot.results.units import Unit
from eqpot.units import split_unit

_LONGEST = 1000  # letters; a longer formula is no easier to read typeset, and may nest too deeply for TeX
_LINE = 30  # letters
_GREEK = set(
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon "  # noqa: SIM905
    "phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega".split()
)
_CONSTANTS = {"hbarc": r"\hbar c", "p2": "p^{2}"}
_BRACKETING = {"sqrt": r"\sqrt{%s}", "cbrt": r"\sqrt[3]{%s}", "abs": r"\left|%s\right|"}
_RENAMED = {"log": r"\mathrm{ln}", "gamma": r"\Gamma", "airyai": r"\mathrm{Ai}", "airybi": r"\mathrm{Bi}"}
# These take their order first, and show it as a subscript.
_WITH_ORDER = {
    **{"laguerre": "L", "genlaguerre": "L", "hermite": "H", "legendre": "P"},
    **{"besselj": "J", "bessely": "Y", "besseli": "I", "besselk": "K"},
    **{"spherical_jn": "j", "spherical_yn": "y", "spherical_in": "i", "spherical_kn": "k"},
}
_COMPARISONS = {ast.Lt: "<", ast.LtE: r"\leq", ast.Gt: ">", ast.GtE: r"\geq"}
_COMPARISON, _SUM, _PRODUCT, _FRACTION, _POWER, _ATOM = range(6)  # how tightly each binds


def _letter(letter: str) -> str:
    if letter.isascii():
        return r"\_" if letter == "_" else letter
    *kind, name = unicodedata.name(letter, "?").replace("LAMDA", "LAMBDA").split()
    name = name.title() if "CAPITAL" in kind else name.lower()
    return rf"{{\{name}}}" if kind[:1] == ["GREEK"] and name in _GREEK else f"[{ord(letter):04X}]"


def _word(word: str) -> str:
    if word in _GREEK:
        return "\\" + word
    letters = "".join(map(_letter, word))
    return letters if len(word) == 1 or word.isdigit() else rf"\mathrm{{{letters}}}"


def symbol(name: str) -> str:
    """Return a name in LaTeX, in which sigma is a Greek letter, and V0 and r_c have subscripts."""
    if name in _CONSTANTS:
        return _CONSTANTS[name]
    if parts := re.fullmatch(r"([^\W\d_]+)(?:_([^\W_]+)|(\d+))", name):
        return f"{_word(parts[1])}_{{{_word(parts[2] or parts[3])}}}"
    return _word(name)


def spells(source: str) -> bool:
    """Whether LaTeX had every letter: any other stands as its code, such as [0436]."""
    return not re.search(r"\[[0-9A-F]{4,}\]", source)


def symbol_in_text(name: str) -> str:
    return f"${symbol(name)}$" if spells(symbol(name)) else name


def powers_of_ten(text: str) -> str:
    return re.sub(r"(?<=[\d)])e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text)


def _binding(node: ast.expr) -> int:
    match node:
        case ast.Compare():
            return _COMPARISON
        case ast.BinOp(op=ast.Add() | ast.Sub()) | ast.UnaryOp():
            return _SUM
        case ast.BinOp(op=ast.Mult()) | ast.Name(id="hbarc" | "p2"):
            return _PRODUCT
        case ast.Constant() if "e" in repr(node.value):
            return _PRODUCT
        case ast.BinOp(op=ast.Div()):
            return _FRACTION
        case ast.BinOp():
            return _POWER
    return _ATOM


def _is_short(pieces: list[str]) -> bool:
    """Whether they fit a phone's line. A command counts as one letter, and layout as none."""
    letters = re.sub(r"\\(left|right|mathrm|frac|,)|[{}^_ ]", "", "".join(pieces))
    return len(re.sub(r"\\[A-Za-z]+", "x", letters)) <= _LINE


def _bracketed(pieces: list[str], head: str = "") -> list[str]:
    if not _is_short(pieces) and len(pieces) > 1:
        return [rf"{head}\Big( {pieces[0]}", *pieces[1:-1], rf"{pieces[-1]} \Big)"]
    text = " ".join(pieces)
    return [rf"{head}\left({text}\right)" if r"\frac" in text else f"{head}({text})"]


def _factor(node: ast.expr, least: int) -> list[str]:
    """Return a node's pieces, in brackets unless it binds at least so tightly."""
    pieces = _pieces(node)
    # a * (-b / c) binds tightly, but its sign would read as a subtraction.
    signed = least > _SUM and pieces[0][0] in "+-"
    return _bracketed(pieces) if signed or _binding(node) < least else pieces


def _leading(node: ast.expr) -> list[str]:
    """Return the first factor of a product, whose sign needs no brackets."""
    return (
        _pieces(node) if isinstance(node, ast.UnaryOp) or _binding(node) >= _PRODUCT else _factor(node, _ATOM)
    )


def _after(sign: str, pieces: list[str]) -> list[str]:
    return [sign + pieces[0], *pieces[1:]]


def _call(name: str, nodes: list[ast.expr]) -> list[str]:
    if name in _BRACKETING:
        return [_BRACKETING[name] % _latex(nodes[0])]
    head = _RENAMED.get(name, _word(name))
    if name in _WITH_ORDER:
        order, *upper = map(_latex, nodes[:-1])
        head, nodes = f"{_WITH_ORDER[name]}_{{{order}}}" + "".join(f"^{{{a}}}" for a in upper), nodes[-1:]
    later = [piece for node in nodes[1:] for piece in _after(r",\, ", _pieces(node))]
    return _bracketed([*_pieces(nodes[0]), *later], head)


def _quotient(left: ast.expr, right: ast.expr) -> list[str]:
    if not _is_short(above := _leading(left)) and len(above) > 1:
        return [*above, rf"{{}} \cdot \frac{{1}}{{{_latex(right)}}}"]
    if isinstance(left, ast.UnaryOp) and isinstance(left.op, ast.USub):
        return [rf"-\frac{{{_latex(left.operand)}}}{{{_latex(right)}}}"]
    return [rf"\frac{{{_latex(left)}}}{{{_latex(right)}}}"]


def _exponent(node: ast.expr) -> str:
    match node:
        case ast.BinOp(op=ast.Div(), left=ast.Constant() as above, right=ast.Constant() as below):
            return f"{_latex(above)}/{_factor(below, _ATOM)[0]}"
    return _latex(node)


def _pieces(node: ast.expr) -> list[str]:
    """Return the formula, cut where a line may break: between its terms, and the factors of a long term."""
    match node:
        case ast.BinOp(op=ast.Add() | ast.Sub() as op, left=left, right=right):
            sign = "{} + " if isinstance(op, ast.Add) else "{} - "
            return [*_factor(left, _SUM), *_after(sign, _factor(right, _PRODUCT))]
        case ast.BinOp(op=ast.Mult(), left=left, right=right):
            factor = _factor(right, _PRODUCT)
            sign = r"{} \cdot " if re.match(r"(\\frac)?\{*\d", factor[0]) else r"\, "
            pieces = [*_leading(left), *_after(sign, factor)]
            return [" ".join(pieces)] if _is_short(pieces) else pieces
        case ast.BinOp(op=ast.Div(), left=left, right=right):
            return _quotient(left, right)
        case ast.BinOp(left=left, right=right):
            *before, last = _factor(left, _ATOM)
            return [*before, f"{{{last}}}^{{{_exponent(right)}}}"]
        case ast.UnaryOp(op=op, operand=operand):
            return _after("-" if isinstance(op, ast.USub) else "+", _factor(operand, _PRODUCT))
        case ast.Compare(left=left, ops=ops, comparators=others):
            signs = [f"{{}} {_COMPARISONS[type(op)]} " for op in ops]
            sides = (_after(sign, _factor(side, _SUM)) for sign, side in zip(signs, others, strict=True))
            return [*_factor(left, _SUM), *chain.from_iterable(sides)]
        case ast.Call(func=ast.Name(id=name), args=arguments):
            return _call(name, arguments)
        case ast.Name(id=name):
            return [symbol(name)]
    assert isinstance(node, ast.Constant)
    return [powers_of_ten(repr(node.value).removesuffix(".0"))]


def _latex(node: ast.expr) -> str:
    return " ".join(_pieces(node))


def formula_pieces(written: str | float) -> list[str] | None:
    """Return a number or formula of the config, with its unit. None if it is best shown as it was written."""
    try:
        text, unit = split_unit(str(written))
        if len(text) > _LONGEST:
            return None
        if unit:
            return [*_leading(parse(text)), rf"\; {Unit.named(unit).latex}"]
        return _pieces(parse(text))
    except (InputError, RecursionError):
        return None
