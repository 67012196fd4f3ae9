"""Numbers and linear expressions such as `-x+1/2` or `1/sqrt(3)u`. Nothing is run as code."""

import math
import re
from functools import lru_cache

DECIMAL = r"[-+]?(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]++)"
EXPONENT = r"[eEdD][-+]?[0-9]{1,3}"
# No length, angle, coordinate or moment comes near this, and products of such stay finite.
MAX_MAGNITUDE = 1e9

_MAX_EXPRESSION_LENGTH = 200
_FORTRAN_NUMBER = re.compile(rf"{DECIMAL}(?:{EXPONENT})?")
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?|sqrt|\S")

# The coefficients of three variables, then a constant.
Linear = tuple[float, ...]


def fortran_number(text: str) -> float | None:
    """The value of `1.5`, `1.5e0` or `1.5D0`; None for anything else, NaN included."""
    if not _FORTRAN_NUMBER.fullmatch(text):
        return None
    value = float(text.lower().replace("d", "e"))
    return value if abs(value) <= MAX_MAGNITUDE else None


def _constant(value: float) -> Linear:
    return (0.0, 0.0, 0.0, value)


def _as_number(form: Linear) -> float:
    if any(form[:3]):
        raise ValueError("it is not linear")
    return form[3]


class _Parser:
    """Recursive descent. Products go left to right, so `1/2x` is half of x."""

    def __init__(self, text: str, variables: str) -> None:
        self.variables = tuple(variables)
        self.pending = ["", *reversed(_TOKEN.findall(text.lower()))]

    def expect(self, token: str) -> None:
        found = self.pending.pop()
        if found != token:
            raise ValueError(f"{found!r} is unexpected" if found else "it ends too early")

    def sum(self) -> Linear:
        total = _constant(0.0)
        while True:
            sign = -1.0 if self.pending[-1] == "-" else 1.0
            if self.pending[-1] in ("+", "-"):
                self.pending.pop()
            total = tuple(a + sign * b for a, b in zip(total, self.product(), strict=True))
            if self.pending[-1] not in ("+", "-"):
                return total

    def product(self) -> Linear:
        form = self.factor()
        while self.pending[-1] in ("*", "/", "(", "sqrt", *self.variables):
            operator = self.pending.pop() if self.pending[-1] in ("*", "/") else "*"
            other = self.factor()
            if operator == "*" and any(other[:3]):
                form, other = other, form
            number = _as_number(other)
            if operator == "/" and number == 0:
                raise ValueError("it divides by zero")
            form = tuple(a * number if operator == "*" else a / number for a in form)
        return form

    def factor(self) -> Linear:
        form = self.operand()
        if self.pending[-1] != "^":
            return form
        self.pending.pop()
        sign = float(self.pending.pop() + "1") if self.pending[-1] in ("+", "-") else 1.0
        base, exponent = _as_number(form), sign * _as_number(self.factor())
        try:
            return _constant(math.pow(base, exponent))
        except (OverflowError, ValueError):
            raise ValueError("a power is too large or not real") from None

    def operand(self) -> Linear:
        token = self.pending.pop()
        if token in self.variables:
            return (*(float(token == name) for name in self.variables), 0.0)
        if token in ("(", "sqrt"):
            if token == "sqrt":
                self.expect("(")
            inner = self.sum()
            self.expect(")")
            if token == "sqrt" and _as_number(inner) < 0:
                raise ValueError("it takes the root of a negative number")
            return inner if token == "(" else _constant(math.sqrt(_as_number(inner)))
        value = fortran_number(token)
        if value is None:
            raise ValueError(f"{token!r} is unexpected" if token else "it ends too early")
        return _constant(value)


@lru_cache(maxsize=4096)
def parse_linear(text: str, variables: str) -> Linear:
    """A linear expression in three one-letter `variables`. Raises ValueError with the reason."""
    if len(text) > _MAX_EXPRESSION_LENGTH or text.count("(") > 20:
        raise ValueError("it is too long")
    parser = _Parser(text, variables)
    form = parser.sum()
    parser.expect("")
    if not all(abs(value) <= MAX_MAGNITUDE for value in form):
        raise ValueError("a number is too large")
    return form


def parse_constant(text: str) -> float:
    return _as_number(parse_linear(text, "xyz"))


def fortran_expression(text: str) -> float | None:
    """The value of a number or of `1/3`, `-sqrt(3)/2` or `3^(-0.5d0)`; None for anything else."""
    if (value := fortran_number(text)) is not None:
        return value
    try:
        return parse_constant(text.lower().replace("d", "e"))
    except ValueError:
        return None


def parse_triplet(text: str, variables: str) -> list[Linear]:
    """The three rows of `-y,x-y,z+1/3`."""
    parts = text.split(",")
    if len(parts) != 3:
        raise ValueError("it does not have three components")
    return [parse_linear(part, variables) for part in parts]
