"""What programs are written against. A line of public_surface.txt may grow, but never go."""

import dataclasses
import enum
import inspect
import re
import runpy
from pathlib import Path

import pytest

import gpulp
from gpulp import conic, nonlinear, polytope
from gpulp.cli.main import _parser

HERE = Path(__file__).parent
DOCS = HERE.parent / "docs"
MANUAL = "\n".join(page.read_text() for page in DOCS.glob("*.md"))
REFERENCE = runpy.run_path(str(DOCS / "make_reference.py"))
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
    for module in (gpulp, nonlinear, polytope, conic):
        for name in module.__all__:
            thing, label = getattr(module, name), f"{module.__name__}.{name}"
            made = inspect.isfunction(getattr(thing, "__init__", None)) and not (
                dataclasses.is_dataclass(thing) or issubclass(thing, (enum.Enum, *RETURNED))
            )
            called = made or inspect.isfunction(thing) or thing in (nonlinear.Variable, conic.Cones)
            yield described(label, thing) if called else label
            yield from members(label, thing) if inspect.isclass(thing) else ()
    for command, parser in _parser()._subparsers._group_actions[0].choices.items():
        flags = (flag for action in parser._actions for flag in action.option_strings)
        yield from (f"gpulp {command} {flag}" for flag in flags if flag not in ("-h", "--help"))


def test_surface_is_the_one_on_record():
    assert list(surface()) == (HERE / "public_surface.txt").read_text().splitlines()


def test_manual_names_all_of_it():
    words = set(re.findall(r"\b[A-Za-z_][\w-]*", "\n".join(surface())))
    assert {word for word in words if not re.search(rf"\b{word}\b", MANUAL)} == set()


def documented_things():
    for module in (gpulp, nonlinear, polytope, conic):
        for name in module.__all__:
            yield pytest.param(thing := getattr(module, name), id=name)
            for own, member in REFERENCE["members"](thing):
                yield pytest.param(member, id=f"{name}.{own}")


@pytest.mark.parametrize("thing", list(documented_things()))
def test_docstring_describes_each_parameter_and_field(thing):
    paragraphs, sections = REFERENCE["parse"](thing)
    assert paragraphs[0].endswith(".")
    wanted = {"Parameters": set(), "Attributes": set()}
    if REFERENCE["signature"]("", thing):
        wanted["Parameters"] = set(inspect.signature(thing).parameters) - {"self"}
    if dataclasses.is_dataclass(thing) and thing is not conic.Cones:
        wanted["Attributes"] = {f.name for f in dataclasses.fields(thing) if f.name[0] != "_"}
    for title, names in wanted.items():
        assert {name for entry in sections.get(title, ()) for name in entry[0].split(", ")} == names


def test_reference_is_what_the_docstrings_give():
    assert (DOCS / "reference.md").read_text() == REFERENCE["page"](), "run make reference"
