"""The Minibex reader. docs/formats.md lists what it takes."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from gpulp.errors import InputError, InputWarning, warn_caller
from gpulp.formats.literals import BadLine, parse_number
from gpulp.formats.minibex_tokens import Tokens
from gpulp.formats.text import Source, quoted
from gpulp.model import constants
from gpulp.model.expression import (
    Constraint,
    Expression,
    Variable,
    constant,
    total,
)
from gpulp.model.functions import SEVERAL, UNARY
from gpulp.model.system import Problem

MAX_VARIABLES, MAX_NESTING = 10**5, 100
_SECTIONS = ("constants", "variables", "function", "minimize", "constraints", "end")


@dataclass(frozen=True)
class _Function:
    # Each with its length, which is None for a scalar.
    parameters: list[tuple[str, int | None]]
    body: int


def read_minibex(source: Source) -> Problem:
    tokens = Tokens(source.lines)
    try:
        problem = (parser := _Parser(tokens)).problem()
    except (BadLine, InputError) as error:
        raise InputError(f"{source.place(tokens.line)}: {error}") from None
    if parser.ends_open:
        text = "the objective ends the file without a semicolon; it may be cut short"
        warn_caller(f"{source.place(tokens.line)}: {text}", InputWarning)
    return problem


class _Parser:
    """Loops and calls read their tokens again, with other values for their names."""

    def __init__(self, tokens: Tokens) -> None:
        self.tokens, self.depth = tokens, 0
        self.ends_open = False
        # An Expression, a list of them, or a _Function.
        self.names: dict[str, Any] = {}
        self.local: dict[str, Any] = {}
        self.variables: list[Variable] = []
        self.constraints: list[Constraint] = []

    def problem(self) -> Problem:
        t, objective = self.tokens, None
        t.scan()
        self.functions()
        if t.accept("constants"):
            while t.peek() not in _SECTIONS:
                self.declare_constant()
        self.functions()
        t.expect("variables")
        while t.peek() not in (*_SECTIONS, ""):
            self.declare_variable()
        self.functions()
        if t.accept("minimize"):
            objective = self.sum()
            self.ends_open = not t.peek()
            if not self.ends_open:
                self.end_statement()
        if t.accept("constraints"):
            self.statements()
            t.expect("end")
        elif objective is None:
            t.expect("minimize", "constraints")
        else:
            t.accept("end")
        t.accept(";")
        t.expect("")
        if not self.variables:
            raise BadLine("no variable is declared")
        return Problem(self.variables, self.constraints, objective)

    def end_statement(self, *separators: str) -> None:
        if self.tokens.peek() not in _SECTIONS:
            self.tokens.expect(";", *separators)

    def declaration(self) -> tuple[str, int | None]:
        t = self.tokens
        name, length = t.name(), None
        if t.accept("["):
            length = self.whole_number()
            t.expect("]")
            if not 0 < length <= MAX_VARIABLES - len(self.variables):
                raise BadLine(
                    f"a vector must have an entry, and a model at most {MAX_VARIABLES} variables"
                )
            if t.peek() == "[":
                raise BadLine("matrices are not supported")
        return name, length

    def define(self, name: str, value: Any) -> None:
        if name in self.names:
            raise BadLine(f"{quoted(name)} is declared twice")
        self.names[name] = value

    def entries(self, length: int | None, read: Any) -> list[Any]:
        """One value for all, or (a; b; ...)."""
        t = self.tokens
        if length is None or not t.starts_list():
            return [read()] * (length or 1)
        t.expect("(")
        values = [read()]
        while t.expect(";", ",", ")") != ")":
            values.append(read())
        if len(values) != length:
            raise BadLine(f"the vector has {length} entries, but {len(values)} are given")
        return values

    def declare_constant(self) -> None:
        name, length = self.declaration()
        self.tokens.expect("=", "in")
        values = self.entries(length, self.sum)
        self.define(name, values if length else values[0])
        self.end_statement(",")

    def declare_variable(self) -> None:
        integer = self.tokens.accept_word("int", "integer")
        name, length = self.declaration()
        bounds = (
            self.entries(length, self.interval)
            if self.tokens.accept("in")
            else [(None, None)] * (length or 1)
        )
        made = [
            Variable(f"{name}({k + 1})" if length else name, *ends, integer=integer)
            for k, ends in enumerate(bounds)
        ]
        self.define(name, made if length else made[0])
        self.variables += made
        self.end_statement(",")

    def interval(self) -> tuple[Any, Any]:
        t = self.tokens
        t.expect("[")
        lower = None if t.accept("-", "oo") else self.sum()
        t.expect(",")
        upper = None if t.accept("oo") or t.accept("+", "oo") else self.sum()
        t.expect("]")
        if any(end is not None and end._guards for end in (lower, upper)):
            raise BadLine("a bound must be a constant")
        return lower, upper

    def functions(self) -> None:
        t = self.tokens
        while t.accept("function"):
            name, _ = t.name(), t.expect("(")
            parameters = [self.declaration()]
            while t.expect(",", ")") == ",":
                parameters.append(self.declaration())
            self.define(name, _Function(parameters, t.position))
            t.skip_block()

    def statements(self) -> None:
        t = self.tokens
        while t.peek() not in ("end", ""):
            if t.accept("for"):
                self.loop()
                continue
            if t.peek().lower() == "integer" and t.peek() not in self.names:
                self.integers()
                continue
            left, relation = self.sum(), t.expect("=", "==", "<=", ">=", "<", ">")
            body = left - self.sum()
            body = -body if relation[0] == ">" else body
            self.constraints.append(Constraint(body, relation[0] == "=", relation in ("<", ">")))
            self.end_statement()

    def integers(self) -> None:
        """integer(x), of a variable or a vector of them."""
        t = self.tokens
        t.take()
        t.expect("(")
        name = t.name()
        value = self.local.get(name, self.names.get(name))
        if isinstance(value, list) and t.peek() != ")":
            value = self.entry(name, value)
        for variable in value if isinstance(value, list) else [value]:
            if not isinstance(variable, Variable) or t.peek() != ")":
                raise BadLine("integer needs a variable")
            variable.integer = True
        t.expect(")")
        self.end_statement()

    def loop(self) -> None:
        t = self.tokens
        name, _, first, _, last = (
            t.name(),
            t.expect("="),
            self.whole_number(),
            t.expect(":"),
            self.whole_number(),
        )
        t.accept(";")
        body = t.position
        for value in range(first, last + 1):
            t.go_to(body)
            with self.scope(self.local | {name: constant(Fraction(value))}):
                self.statements()
        t.go_to(body)
        t.skip_block()

    @contextmanager
    def scope(self, local: dict[str, Any]) -> Iterator[None]:
        outer, self.local, self.depth = self.local, local, self.depth + 1
        if self.depth > MAX_NESTING:
            raise BadLine(f"the nesting is deeper than the limit of {MAX_NESTING}")
        yield
        self.local, self.depth = outer, self.depth - 1

    def whole_number(self) -> int:
        e = self.sum()
        if e._guards or not isinstance(e._constant, Fraction) or e._constant.denominator != 1:
            raise BadLine("a whole number is needed here")
        return int(e._constant)

    def sum(self) -> Expression:
        parts = [self.product()]
        while self.tokens.peek() in ("+", "-"):
            parts.append(self.product())
        return total(parts)

    def product(self) -> Expression:
        value = self.signed()
        while (operator := self.tokens.peek()) in ("*", "/"):
            self.tokens.expect(operator)
            value = value * self.signed() if operator == "*" else value / self.signed()
        return value

    def signed(self) -> Expression:
        t, negative = self.tokens, False
        while t.peek() in ("+", "-"):
            negative ^= t.expect("+", "-") == "-"
        with self.scope(self.local):
            value = self.primary()
            if t.accept("^"):
                value = value ** self.signed()
        return -value if negative else value

    def primary(self) -> Expression:
        t = self.tokens
        if t.accept("("):
            return self.closed(self.sum(), ")")
        if t.peek() == "[":
            raise BadLine("intervals as constants are not supported")
        if t.at_number():
            return constant(Fraction(parse_number(t.take())))
        name = t.name("a number, a name or (")
        value = self.local.get(name, self.names.get(name))
        if isinstance(value, list):
            return self.entry(name, value)
        if isinstance(value, _Function):
            return self.call(name, value)
        return self.built_in(name) if value is None else value

    def closed(self, value: Any, bracket: str) -> Any:
        self.tokens.expect(bracket)
        return value

    def entry(self, name: str, vector: list[Expression]) -> Expression:
        """x(1) is x[0]."""
        if self.tokens.peek() not in ("(", "["):
            raise BadLine(f"{quoted(name)} needs an index: operations on vectors are not supported")
        first = int(self.tokens.take() == "(")
        index = self.closed(self.whole_number(), ")" if first else "]") - first
        if not 0 <= index < len(vector):
            raise BadLine(f"an index is outside the {len(vector)} entries of {quoted(name)}")
        return vector[index]

    def built_in(self, name: str) -> Expression:
        function = name.lower()
        if function == "pi":
            return constant(constants.pi())
        if not self.tokens.accept("("):
            raise BadLine(f"{quoted(name)} is not declared")
        if function in UNARY:
            return UNARY[function](self.closed(self.sum(), ")"))
        if function not in SEVERAL:
            raise BadLine(
                f"{quoted(name)} is not supported; there are {', '.join([*UNARY, *SEVERAL])}"
            )
        arguments = [self.sum()]
        while self.tokens.expect(",", ")") == ",":
            arguments.append(self.sum())
        return SEVERAL[function](arguments)

    def call(self, name: str, function: _Function) -> Expression:
        t = self.tokens
        local: dict[str, Any] = {}
        for k, (parameter, length) in enumerate(function.parameters):
            t.expect("," if k else "(")
            if length is None:
                local[parameter] = self.sum()
                continue
            local[parameter] = vector = self.local.get(given := t.name(), self.names.get(given))
            if not isinstance(vector, list) or len(vector) != length:
                raise BadLine(f"argument {k + 1} of {quoted(name)} must be a vector of {length}")
        t.expect(")")
        back = t.position
        t.go_to(function.body)
        with self.scope(local):
            while not t.accept("return"):
                target, _ = t.name("a name or return"), t.expect("=")
                local[target] = self.closed(self.sum(), ";")
            value = self.sum()
        self.end_statement()
        t.expect("end")
        t.go_to(back)
        return value
