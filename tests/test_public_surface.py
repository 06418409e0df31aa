"""What programs are written against. A line of public_surface.txt may grow, but never go."""

import dataclasses
import enum
import inspect
import re
from pathlib import Path

import gpulp
from gpulp import nonlinear, polytope
from gpulp.cli.main import _parser

HERE = Path(__file__).parent
MANUAL = "\n".join(page.read_text() for page in HERE.parent.glob("docs/*.md"))
# Users get these back, and do not make them.
RETURNED = (nonlinear.Expression,)


def described(name, function):
    signature = inspect.signature(function)
    parameters = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    return f"{name}{inspect.Signature(parameters)}"


def members(name, kind):
    if issubclass(kind, BaseException):
        return
    if issubclass(kind, enum.Enum):
        yield from (f"{name}.{member.name}" for member in kind)
        return
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    for member in sorted({*dir(kind), *(field.name for field in fields)}):
        if not member.startswith("_"):
            value, label = getattr(kind, member, None), f"{name}.{member}"
            yield described(label, value) if inspect.isfunction(value) else label


def surface():
    for module in (gpulp, nonlinear, polytope):
        for name in module.__all__:
            thing, label = getattr(module, name), f"{module.__name__}.{name}"
            made = inspect.isfunction(getattr(thing, "__init__", None)) and not (
                dataclasses.is_dataclass(thing) or issubclass(thing, (enum.Enum, *RETURNED))
            )
            called = made or inspect.isfunction(thing) or thing is nonlinear.Variable
            yield described(label, thing) if called else label
            yield from members(label, thing) if inspect.isclass(thing) else ()
    for command, parser in _parser()._subparsers._group_actions[0].choices.items():
        flags = (flag for action in parser._actions for flag in action.option_strings)
        yield from (f"gpulp {command} {flag}" for flag in flags if flag not in ("-h", "--help"))


def test_surface_is_the_one_on_record():
    assert list(surface()) == (HERE / "public_surface.txt").read_text().splitlines()


def test_manual_names_all_of_it():
    # SciPy documents the arguments of linprog.
    text = "\n".join(line for line in surface() if not line.startswith("gpulp.linprog"))
    words = set(re.findall(r"\b[A-Za-z_][\w-]*", text))
    assert {word for word in words if not re.search(rf"\b{word}\b", MANUAL)} == set()


def test_signatures_in_the_manual_are_the_real_ones():
    blocks = " ".join(re.findall(r"^```text\n(.*?)^```", MANUAL, re.S | re.M))
    written = re.findall(r"\b\w+\((?:[^()]|\(\))*\)", " ".join(blocks.split()))
    real = [line.replace("'", '"').replace("e-0", "e-") for line in surface()]
    assert len(written) > 10
    assert [call for call in written if not any(line.endswith(f".{call}") for line in real)] == []
