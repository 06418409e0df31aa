import re
from pathlib import Path

import pytest

from gpulp.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]
NUMBER = re.compile(r"-?\d[\d.]*(?:e[+-]?\d+)?")


def blocks(language):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.S | re.M)
    return [
        pytest.param(code, id=f"{page.name}-{k}")
        for page in PAGES
        for k, code in enumerate(pattern.findall(page.read_text()))
    ]


@pytest.mark.parametrize("code", blocks("python"))
def test_code_block_runs_and_prints_what_its_comments_say(code, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert all(f"# {line}\n" in code for line in capsys.readouterr().out.splitlines())


@pytest.mark.parametrize("transcript", blocks("console"))
def test_command_prints_what_is_shown(transcript, capsys, tmp_path, monkeypatch):
    """But for last digits, which depend on the processor, and the line about the work done."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    for command, shown in re.findall(r"^\$ gpulp (.*)\n((?:[^$].*\n)*)", transcript, re.M):
        assert main(command.split()) == 0
        ours, theirs = (re.sub(r"(?m)^ran .*", "", t) for t in (capsys.readouterr().out, shown))
        assert NUMBER.sub("#", ours) == NUMBER.sub("#", theirs)
        found, wanted = ([float(v) for v in NUMBER.findall(text)] for text in (ours, theirs))
        assert found == pytest.approx(wanted, rel=1e-9)
    assert transcript.startswith("$ gpulp ")


@pytest.mark.parametrize("script", blocks("sh"))
def test_shell_command_is_one_that_ci_runs(script):
    """`make check-install` installs and runs the doctor. CI has no GPU and no Docker engine."""
    if not (ROOT / ".ci").exists():
        pytest.skip("this is not a checkout")
    run = (ROOT / ".ci" / "run").read_text().splitlines()
    others = (
        "pip install .",
        'pip install ".[cuda13]"',
        "gpulp doctor",
        "pytest -m gpu",
        "docker ",
    )
    for line in script.splitlines():
        assert line.partition("#")[0].strip() in run or line.startswith(others)


def test_files_that_are_said_to_claim_exist():
    sections = (ROOT / "docs" / "testing.md").read_text().split("## ")
    (table,) = (text for text in sections if text.startswith("Where a float becomes a claim"))
    paths = re.findall(r"`(\w+/[\w/.]+)`", table)
    assert len(paths) > 30
    assert [p for p in paths if not ((ROOT / p).exists() or (ROOT / "gpulp" / p).exists())] == []


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page.name, target)
