"""Intensity formulas: a small arithmetic grammar, parsed into a tree and evaluated with NumPy. No text is executed."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from typing import Any, NoReturn

import numpy as np

from engine import limits
from engine.problems import suggestion

VARIABLES = ("x", "z", "t")
# The fewest and the most arguments of each function.
FUNCTIONS = {
    "exp": (1, 1),
    "log": (1, 1),
    "sqrt": (1, 1),
    "abs": (1, 1),
    "floor": (1, 1),
    "min": (2, 50),
    "max": (2, 50),
    "where": (3, 3),
}
_COMPARISONS: dict[str, Callable[..., Any]] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}


def _power(base: Any, exponent: Any) -> Any:
    """A polynomial's terms are multiplied out, which is many times quicker."""
    if isinstance(exponent, float) and exponent in (2, 3, 4):
        return reduce(np.multiply, [base] * int(exponent))
    return np.power(base, exponent)


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": lambda *values: reduce(np.add, values),
    "-": np.subtract,
    "*": lambda *values: reduce(np.multiply, values),
    "/": np.divide,
    "odd": lambda value: np.floor(value + 1e-10) % 2 - 0.5,  # changes its sign wherever `floor` steps
    "^": _power,
    "negate": np.negative,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "floor": lambda value: np.floor(value + 1e-10),  # 3 * (1 / 3) years is a whole year
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "where": lambda test, a, b: np.where(np.isnan(test), np.nan, np.where(test != 0, a, b)),
}
_TOKEN = re.compile(r"\s*(?:((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|([^\W\d]\w*)|(\*\*|[<>=!]=|\S))")


class FormulaError(ValueError):
    pass


@dataclass(frozen=True)
class Node:
    """An operation on `parts`; or, with no parts, the name in `operation` or a `number`."""

    operation: str
    parts: tuple["Node", ...] = ()
    number: float = 0.0
    depth: int = 0

    def walk(self) -> Iterator["Node"]:
        yield self
        for part in self.parts:
            yield from part.walk()

    @cached_property
    def _names(self) -> frozenset[str]:
        return frozenset(node.operation for node in self.walk() if node.operation and not node.parts)

    def names(self) -> set[str]:
        return set(self._names)

    def evaluate(self, values: Mapping[str, Any]) -> Any:
        if not self.parts:
            return values[self.operation] if self.operation else self.number
        parts = [part.evaluate(values) for part in self.parts]
        if self.operation in _COMPARISONS:
            return np.where(np.isnan(parts[0]) | np.isnan(parts[1]), np.nan, _COMPARISONS[self.operation](*parts))
        return _OPERATIONS[self.operation](*parts)

    @cached_property
    def may_be_infinite(self) -> bool:
        """Overflow apart. Only a logarithm, or a divisor or power that is not a plain number, can make it so."""
        operations = (node for node in self.walk() if node.parts)
        return any(n.operation == "log" or (n.operation in ("/", "^") and not n.parts[1].number) for n in operations)

    @cached_property
    def switches(self) -> tuple[tuple["Node", bool], ...]:
        """Expressions whose change of sign is a jump (True) or a corner (False) of the formula."""
        return tuple(dict.fromkeys(self._switches()))

    def _switches(self) -> Iterator[tuple["Node", bool]]:
        for node in self.walk():
            if node.parts and node.operation == "abs":
                yield node.parts[0], False
            elif node.parts and node.operation == "floor":
                yield Node("odd", node.parts), True
            elif node.parts and node.operation in (*_COMPARISONS, "min", "max"):
                for pair in zip(node.parts, node.parts[1:], strict=False):
                    yield Node("-", pair), node.operation in _COMPARISONS


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens = [(m.lastindex, m[m.lastindex or 0], m.start(m.lastindex or 0)) for m in _TOKEN.finditer(text)]
        self.tokens.append((0, "", len(text)))
        self.at = 0
        self.nesting = 0

    def fail(self, message: str) -> NoReturn:
        _, token, position = self.tokens[self.at]
        where = f"at '{token}' (character {position + 1})" if token else "at the end of the formula"
        raise FormulaError(f"{message} {where}")

    def take(self, *symbols: str) -> str:
        token = self.tokens[self.at][1]
        if token not in symbols:
            return ""
        self.at += 1
        return token

    def node(self, operation: str, *parts: Node) -> Node:
        depth = 1 + max(part.depth for part in parts)
        self.limit(depth)
        return Node(operation, parts, depth=depth)

    def limit(self, depth: int) -> None:
        if depth > limits.FORMULA_DEPTH:
            self.fail(f"the formula passes the depth limit of {limits.FORMULA_DEPTH} operations")

    def comparison(self) -> Node:
        left, tests = self.sum(), []
        while symbol := self.take(*_COMPARISONS):
            right = self.sum()
            tests.append(self.node(symbol, left, right))
            left = right
        # 30 <= x < 40 means both; its middle is evaluated twice, so it must not hold a chain of its own
        if len(tests) > 1 and any(n.operation in _COMPARISONS for test in tests[1:] for n in test.parts[0].walk()):
            self.fail("the middle of a chained comparison cannot hold another comparison")
        return reduce(lambda a, b: self.node("*", a, b), tests) if tests else left

    def sum(self) -> Node:
        """One node however many the terms, so that a long flat sum is not a deep one."""
        terms = [self.product()]
        while symbol := self.take("+", "-"):
            terms.append(self.product() if symbol == "+" else self.node("negate", self.product()))
        return self.node("+", *terms) if len(terms) > 1 else terms[0]

    def product(self) -> Node:
        factors: dict[str, list[Node]] = {"*": [self.power()], "/": []}
        while symbol := self.take("*", "/"):
            factors[symbol].append(self.power())
        above, below = (
            self.node("*", *nodes) if len(nodes) > 1 else next(iter(nodes), None) for nodes in factors.values()
        )
        assert above is not None
        return above if below is None else self.node("/", above, below)

    def power(self) -> Node:
        self.nesting += 1
        self.limit(self.nesting)
        if sign := self.take("-", "+"):
            result = self.node("negate", self.power()) if sign == "-" else self.power()
        else:
            result = self.atom()
            if self.take("^", "**"):
                result = self.node("^", result, self.power())
        self.nesting -= 1
        return result

    def atom(self) -> Node:
        kind, token, _ = self.tokens[self.at]
        if self.take("("):
            inner = self.comparison()
            self.close()
            return inner
        if kind not in (1, 2):
            self.fail("expected a number, a name or '('")
        self.at += 1
        if kind == 1:
            return Node("", number=float(token))
        if not self.take("("):
            return Node(token)
        if token not in FUNCTIONS:
            hint = "; the natural logarithm is 'log'" if token == "ln" else suggestion(token, FUNCTIONS)
            raise FormulaError(f"unknown function '{token}'{hint}")
        arguments = [self.comparison()]
        while self.take(","):
            arguments.append(self.comparison())
        self.close()
        least, most = FUNCTIONS[token]
        if not least <= len(arguments) <= most:
            wanted = f"{least}" if least == most else f"{least} to {most}"
            raise FormulaError(f"'{token}' takes {wanted} argument{'s' * (most > 1)}, not {len(arguments)}")
        return self.node(token, *arguments)

    def close(self) -> None:
        if not self.take(")"):
            self.fail("expected ')'")


@lru_cache(maxsize=256)
def parse(text: str) -> Node:
    """Parse a formula. As in mathematics, ``-x^2`` is ``-(x^2)`` and ``2^3^2`` is 512."""
    if len(text) > limits.FORMULA_LENGTH:
        raise FormulaError(f"the formula passes the length limit of {limits.FORMULA_LENGTH:,} characters")
    parser = _Parser(text.replace("−", "-").replace("×", "*"))
    tree = parser.comparison()
    if parser.tokens[parser.at][1]:
        parser.fail("expected an operator such as + or *")
    return tree
