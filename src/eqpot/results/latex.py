"""A user's formula as LaTeX. Only checked names and numbers pass into it, and so no markup."""

import ast
import re
import unicodedata

from eqpot.errors import InputError
from eqpot.notation.formula import parse
from eqpot.notation.units import split_unit
from eqpot.results.units import Unit

_LONGEST = 1000  # letters; a longer formula is no easier to read typeset, and may nest too deeply for TeX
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
    """sigma is a Greek letter, and V0 and r_c have subscripts."""
    if name in _CONSTANTS:
        return _CONSTANTS[name]
    if parts := re.fullmatch(r"([^\W\d_]+)(?:_([^\W_]+)|(\d+))", name):
        return f"{_word(parts[1])}_{{{_word(parts[2] or parts[3])}}}"
    return _word(name)


def powers_of_ten(text: str) -> str:
    return re.sub(r"(?<=\d)e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text)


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


def _bracketed(text: str) -> str:
    return rf"\left({text}\right)"


def _operand(node: ast.expr, least: int) -> str:
    return " ".join(_factor(node, least))


def _call(name: str, nodes: list[ast.expr]) -> str:
    arguments = list(map(_latex, nodes))
    if name in _BRACKETING:
        return _BRACKETING[name] % arguments[0]
    head = _RENAMED.get(name, _word(name))
    if name in _WITH_ORDER:
        order, *upper, last = arguments
        head, arguments = f"{_WITH_ORDER[name]}_{{{order}}}" + "".join(f"^{{{a}}}" for a in upper), [last]
    return head + _bracketed(r",\, ".join(arguments))


def _pieces(node: ast.expr) -> list[str]:
    """The formula, cut where a line may break: between its terms and factors."""
    match node:
        case ast.BinOp(op=ast.Add() | ast.Sub() as op, left=left, right=right):
            first, *rest = _factor(right, _PRODUCT)
            return [*_factor(left, _SUM), f"{{}} {'+' if isinstance(op, ast.Add) else '-'} {first}", *rest]
        case ast.BinOp(op=ast.Mult(), left=left, right=right):
            first, *rest = _factor(right, _PRODUCT)
            sign = r"{} \cdot " if re.match(r"(\\frac)?\{*\d", first) else r"\, "
            before = _pieces(left) if isinstance(left, ast.UnaryOp) else _factor(left, _PRODUCT)
            return [*before, sign + first, *rest]
        case ast.UnaryOp(op=op, operand=operand):
            first, *rest = _factor(operand, _PRODUCT)
            return [f"{'-' if isinstance(op, ast.USub) else '+'}{first}", *rest]
        case ast.BinOp(op=ast.Div(), left=ast.UnaryOp(op=ast.USub(), operand=operand), right=right):
            return [rf"-\frac{{{_latex(operand)}}}{{{_latex(right)}}}"]
        case ast.BinOp(op=ast.Div(), left=left, right=right):
            return [rf"\frac{{{_latex(left)}}}{{{_latex(right)}}}"]
        case ast.BinOp(left=left, right=right):
            return [f"{{{_operand(left, _ATOM)}}}^{{{_latex(right)}}}"]
        case ast.Compare(left=left, ops=ops, comparators=others):
            signs = [_COMPARISONS[type(op)] for op in ops]
            sides = (f"{sign} {_operand(side, _SUM)}" for sign, side in zip(signs, others, strict=True))
            return [" ".join([_operand(left, _SUM), *sides])]
        case ast.Call(func=ast.Name(id=name), args=arguments):
            return [_call(name, arguments)]
        case ast.Name(id=name):
            return [symbol(name)]
    assert isinstance(node, ast.Constant)
    return [powers_of_ten(repr(node.value).removesuffix(".0"))]


def _factor(node: ast.expr, least: int) -> list[str]:
    pieces = _pieces(node)
    # a * (-b / c) binds tightly, but its sign would read as a subtraction.
    signed = least > _SUM and pieces[0][0] in "+-"
    return [_bracketed(" ".join(pieces))] if signed or _binding(node) < least else pieces


def _latex(node: ast.expr) -> str:
    return " ".join(_pieces(node))


def formula_pieces(written: str | float) -> list[str] | None:
    """A number or formula of the config, with its unit. None if it is best shown as it was written."""
    try:
        text, unit = split_unit(str(written))
        if len(text) > _LONGEST:
            return None
        if unit:
            tree = parse(text)
            pieces = _pieces(tree) if isinstance(tree, ast.UnaryOp) else _factor(tree, _PRODUCT)
            return [*pieces, rf"\; {Unit.named(unit).latex}"]
        return _pieces(parse(text))
    except (InputError, RecursionError):
        return None
