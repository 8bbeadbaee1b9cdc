"""A formula's tree as a flat list of steps, so that a sum of any length needs no recursion."""

import ast
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from itertools import pairwise
from typing import Any, NamedTuple

from eqpot.formulas.arithmetic import ALIASES, Arithmetic

ConstantsIn = Callable[[Arithmetic], Mapping[str, Any]]  # the values of the names, in any arithmetic

_OPERATORS = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.Pow: "power",
    ast.Lt: "less",
    ast.LtE: "at_most",
    ast.Gt: "less",  # with the sides swapped
    ast.GtE: "at_most",
}


class Step(NamedTuple):
    operation: str  # one of arithmetic.OPERATIONS, or "name" or "number"
    operands: tuple[int, ...] = ()  # the earlier steps that it works on
    name: str = ""
    number: float = 0.0


@dataclass(frozen=True, eq=False)
class Program:
    """The last step gives the formula's value."""

    steps: tuple[Step, ...]
    variables: tuple[str, ...]

    @cached_property
    def varies(self) -> list[bool]:
        """Whether each step depends on a variable."""
        flags: list[bool] = []
        for step in self.steps:
            flags.append(step.name in self.variables or any(flags[k] for k in step.operands))
        return flags

    @cached_property
    def always_used(self) -> set[int]:
        """The steps that count whichever branch each `where` takes."""
        used = {len(self.steps) - 1}
        for index, step in reversed(list(enumerate(self.steps))):
            if index in used:
                used.update(step.operands[:1] if step.operation == "where" else step.operands)
        return used


@lru_cache(maxsize=512)
def steps_of(tree: ast.expr) -> tuple[Step, ...]:
    numbered: dict[Step, int] = {}
    result_of: dict[ast.AST, int] = {}

    def add(step: Step) -> int:
        return numbered.setdefault(step, len(numbered))  # a repeated part is worked out once

    def compare(sign: ast.cmpop, left: ast.expr, right: ast.expr) -> int:
        sides = (right, left) if isinstance(sign, ast.Gt | ast.GtE) else (left, right)
        return add(Step(_OPERATORS[type(sign)], tuple(result_of[side] for side in sides)))

    nodes = list(ast.walk(tree))
    called = {node.func for node in nodes if isinstance(node, ast.Call)}
    for node in reversed(nodes):  # children come before their parents
        match node:
            case ast.Constant(value=float(number)):
                result_of[node] = add(Step("number", number=number))
            case ast.Name(id=name) if node not in called:
                result_of[node] = add(Step("name", name=name))
            case ast.UnaryOp(op=ast.UAdd()):
                result_of[node] = result_of[node.operand]
            case ast.UnaryOp():
                result_of[node] = add(Step("negative", (result_of[node.operand],)))
            case ast.BinOp():
                operands = result_of[node.left], result_of[node.right]
                result_of[node] = add(Step(_OPERATORS[type(node.op)], operands))
            case ast.Call(func=ast.Name(id=name)):
                result_of[node] = add(Step(ALIASES.get(name, name), tuple(result_of[a] for a in node.args)))
            case ast.Compare():  # a < r < b is (a < r) * (r < b)
                pairs = zip(node.ops, pairwise([node.left, *node.comparators]), strict=True)
                tests = [compare(sign, *sides) for sign, sides in pairs]
                result_of[node] = reduce(lambda a, b: add(Step("multiply", (a, b))), tests)
    return tuple(numbered)


@lru_cache(maxsize=512)
def program_of(tree: ast.expr, variables: tuple[str, ...]) -> Program:
    return Program(steps_of(tree), variables)
