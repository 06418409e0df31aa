"""Writes reference.md from the docstrings of the public names."""

import dataclasses
import enum
import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import gpulp
from gpulp import conic, nonlinear, polytope

PAGE = Path(__file__).with_name("reference.md")
INTRODUCTION = """# Reference

These names are public, with `gpulp.__version__`, the [commands](commands.md) and the
[adapters](interfaces.md). Other modules may change.
[Guarantees](guarantees.md) says what the proofs rest on.
`make reference` writes this page from the docstrings."""
_SECTION = re.compile(r"\n\n(\w+)\n-+\n")


def signature(name: str, thing: Any) -> str:
    """Of a function, or of a class that users make themselves."""
    if inspect.isclass(thing):
        returned = (
            dataclasses.is_dataclass(thing) and thing is not conic.Cones
        ) or thing is nonlinear.Expression
        if returned or issubclass(thing, enum.Enum | BaseException):
            return name
    elif not inspect.isfunction(thing):
        return name
    parameters = inspect.signature(thing).parameters.values()
    plain = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return f"{name}{inspect.Signature(plain)}"


def members(kind: Any) -> Iterator[tuple[str, Any]]:
    """The public methods and properties that gpulp gives it, in the order of the source."""
    bases = reversed(kind.__mro__) if inspect.isclass(kind) else ()
    ours = [base for base in bases if base.__module__.startswith("gpulp")]
    for name, member in {k: v for base in ours for k, v in vars(base).items()}.items():
        if not name.startswith("_") and (inspect.isfunction(member) or type(member) is property):
            yield name, member


def parse(thing: Any) -> tuple[list[str], dict[str, list[tuple[str, str, str]]]]:
    """The paragraphs, and by section the names, type and text of each entry."""
    head, *rest = _SECTION.split(inspect.cleandoc(thing.__doc__ or ""))
    sections = {}
    for title, body in zip(rest[::2], rest[1::2], strict=True):
        entries = re.findall(r"^(\S[^:\n]*?)(?: : (.*))?\n((?: +.*\n?)+)", body, re.M)
        sections[title] = [(names, kind, " ".join(text.split())) for names, kind, text in entries]
    return [" ".join(paragraph.split()) for paragraph in head.split("\n\n")], sections


def _quoted(names: str) -> str:
    return ", ".join(f"`{name}`" for name in names.split(", "))


def _describe(name: str, thing: Any) -> Iterator[str]:
    paragraphs, sections = parse(thing)
    yield f"### {name}"
    if (call := signature(name, thing)) != name:
        yield f"`{call}`"
    yield from paragraphs
    for title in ("Parameters", "Attributes"):
        rows = [f"| {_quoted(n)} | {kind} | {text} |" for n, kind, text in sections.get(title, ())]
        if rows:
            yield "\n".join([f"| {title[:-1].lower()} | type | |", "| --- | --- | --- |", *rows])
    yield from (f"Returns: {kind}. {text}" for kind, _, text in sections.get("Returns", ()))
    if rows := [_member_row(own, member) for own, member in members(thing)]:
        yield "\n".join(["| member | |", "| --- | --- |", *rows])


def _member_row(name: str, member: Any) -> str:
    parts, sections = parse(member)
    parts += [f"<br>{_quoted(names)}: {text}" for names, _, text in sections.get("Parameters", ())]
    parts += [f"<br>Returns: {kind}. {text}" for kind, _, text in sections.get("Returns", ())]
    return f"| `{signature(name, member)}` | {' '.join(parts)} |"


def page() -> str:
    blocks = [INTRODUCTION]
    for module in (gpulp, conic, nonlinear, polytope):
        blocks.append(f"## {module.__name__}")
        for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
            blocks += _describe(name, getattr(module, name))
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
