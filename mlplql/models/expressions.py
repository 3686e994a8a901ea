"""The expression language of model files and --focus.

Text is parsed into postfix steps over a fixed list of operations. It never reaches Python's own
parser, so it cannot run as code, and `lambda` or `P[6+,01]` mean what a statistician expects.
"""

import math
import re
from collections.abc import Callable
from typing import NamedTuple, NoReturn, TypeVar

from mlplql import limits
from mlplql.errors import ModelError
from mlplql.text import quoted, unknown

T = TypeVar("T")

FUNCTIONS = {
    "exp": 1, "log": 1, "sqrt": 1, "logistic": 1, "tanh": 1, "abs": 1, "min": 2, "max": 2, "if": 3,
}  # fmt: skip
COMPARISONS = ("==", "!=", "<=", ">=", "<", ">")
NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<name>{NAME})"
    r"|(?P<subscript>\[[^\]]*\])|(?P<sign>\*\*|[=!<>]=|[-+*/^(),<>])|(?P<other>\S))"
)


class Reference(NamedTuple):
    """A name, with the subscripts of `P[a,b]` as plain text."""

    name: str
    subscripts: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.name}[{','.join(self.subscripts)}]" if self.subscripts else self.name


class Operation(NamedTuple):
    name: str
    arity: int


class Expression:
    """A parsed expression. `place`, and `role` if it has one, start every message about it."""

    def __init__(self, text: str, place: str, role: str = "") -> None:
        self.text = text.strip()
        self.place, self._role = place, role
        if len(text) > limits.EXPRESSION_LENGTH:
            self.fail(f"an expression may have at most {limits.EXPRESSION_LENGTH:,} characters")
        self.postfix = _Parser(self).parse()
        self.references = list(dict.fromkeys(s for s in self.postfix if isinstance(s, Reference)))

    def fail(self, problem: str) -> NoReturn:
        where = f"{self.place} ({self._role})" if self._role else self.place
        raise ModelError(f"{where}: {problem}")

    def evaluate(
        self, leaf: Callable[[Reference | float], T], operate: Callable[[str, list[T]], T]
    ) -> T:
        """Run the steps in any arithmetic: numbers, derivatives or ranges."""
        stack: list[T] = []
        for step in self.postfix:
            if isinstance(step, Operation):
                stack[-step.arity :] = [operate(step.name, stack[-step.arity :])]
            else:
                stack.append(leaf(step))
        return stack[0]


class _Parser:
    _LEVELS = (COMPARISONS, ("+", "-"), ("*", "/"))

    def __init__(self, expression: Expression) -> None:
        self._expression = expression
        matches = _TOKEN.finditer(expression.text.replace("−", "-"))
        self._tokens = [(str(m.lastgroup), m.group().strip()) for m in matches]
        self._tokens.append(("end", ""))
        self._tokens.reverse()
        self._steps: list[float | Reference | Operation] = []
        self._depth = 0

    def parse(self) -> list[float | Reference | Operation]:
        self._binary(0)
        self._expect("")
        return self._steps

    def _accept(self, *signs: str) -> str | None:
        return self._tokens.pop()[1] if self._tokens[-1][1] in signs else None

    def _expect(self, sign: str) -> None:
        if self._accept(sign) is None:
            self._unexpected()

    def _unexpected(self) -> NoReturn:
        token, text = self._tokens[-1][1], quoted(self._expression.text, 60)
        if not token:
            self._expression.fail(f"the expression {text} ends too early")
        self._expression.fail(
            f"unexpected {quoted(token)} in {text}; an expression holds numbers (with a decimal "
            f"point), names, + - * / ^, comparisons and {', '.join(FUNCTIONS)}"
        )

    def _binary(self, level: int) -> None:
        if level == len(self._LEVELS):
            self._signed()
            return
        self._binary(level + 1)
        while sign := self._accept(*self._LEVELS[level]):
            self._binary(level + 1)
            self._steps.append(Operation(sign, 2))
            if level == 0:
                break  # 1 < i < S would not mean what it says

    def _signed(self) -> None:
        self._depth += 1
        if self._depth > limits.EXPRESSION_NESTING:
            self._expression.fail(f"nested more than {limits.EXPRESSION_NESTING} deep")
        if sign := self._accept("-", "+"):
            self._signed()
            if sign == "-":
                self._steps.append(Operation("negate", 1))
        else:
            self._atom()
            if self._accept("^", "**"):
                self._signed()
                self._steps.append(Operation("^", 2))
        self._depth -= 1

    def _atom(self) -> None:
        if self._accept("("):
            self._binary(0)
            self._expect(")")
            return
        if self._tokens[-1][0] not in ("number", "name"):
            self._unexpected()
        kind, token = self._tokens.pop()
        if kind == "number":
            if not math.isfinite(float(token)):
                self._expression.fail(f"the number {quoted(token)} is too large")
            self._steps.append(float(token))
        elif self._accept("("):
            self._call(token)
        elif self._tokens[-1][0] == "subscript":
            parts = self._tokens.pop()[1][1:-1].split(",")
            self._steps.append(Reference(token, tuple(p.strip().strip("'\"") for p in parts)))
        else:
            self._steps.append(Reference(token))

    def _call(self, name: str) -> None:
        name = "log" if name == "ln" else name
        if name not in FUNCTIONS:
            self._expression.fail(unknown("function", name, list(FUNCTIONS)))
        given = 1
        self._binary(0)
        while self._accept(","):
            self._binary(0)
            given += 1
        self._expect(")")
        if given != FUNCTIONS[name]:
            self._expression.fail(f"{name}() takes {FUNCTIONS[name]} argument(s), not {given}")
        self._steps.append(Operation(name, given))
