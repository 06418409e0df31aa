import json
import math
import os
import pty
import signal
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.containment import must_hold

import gpulp
from gpulp.cli.main import main
from gpulp.model.display import digits_above, digits_below, enclosure

EXAMPLE = str(Path(__file__).parents[2] / "examples" / "bakery.mps")
COMMAND = [sys.executable, "-m", "gpulp", "solve"]


def test_text_and_json_hold_the_same_proof(capsys):
    assert main(["solve", EXAMPLE, "--json"]) == 0
    fields = json.loads(capsys.readouterr().out)
    assert main(["solve", EXAMPLE]) == 0
    lines = {line[:11].strip(): line[13:] for line in capsys.readouterr().out.splitlines()}
    assert {"objective", "pivots", "backend", "method", "message"} <= set(fields)
    assert fields["status"] == "optimal"
    assert Fraction(lines["lower bound"]) <= fields["lower_bound"] <= fields["upper_bound"]
    assert fields["upper_bound"] <= Fraction(lines["upper bound"]) < fields["lower_bound"] + 1e-9


@given(st.floats(allow_nan=False, allow_infinity=False), st.integers(1, 17))
def test_printed_digits_round_outward(bound, digits):
    must_hold(
        Fraction(digits_below(bound, digits)) <= bound <= Fraction(digits_above(bound, digits))
    )


def test_inconclusive_exits_1_and_has_null_for_infinity(capsys):
    assert main(["solve", EXAMPLE, "--json", "--time-limit", "0"]) == 1
    fields = json.loads(capsys.readouterr().out)
    assert (fields["status"], fields["lower_bound"]) == ("inconclusive", None)
    assert math.isfinite(fields["upper_bound"])


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["solve", __file__], "line 1"),
        (["solve", "missing.mps"], "missing.mps: No such file"),
        (["solve", EXAMPLE, "--threads", "0"], "--threads"),
        (["solve", EXAMPLE, "--time-limit", "nan"], "--time-limit"),
        (["solve", EXAMPLE, "--backend", "tpu"], "--backend"),
        ([], "COMMAND"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(capsys, arguments, complaint):
    assert main(arguments) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert complaint in err


def test_dash_reads_standard_input():
    done = subprocess.run([*COMMAND, "-"], input=Path(EXAMPLE).read_bytes(), capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"optimal" in done.stdout


def test_terminal_shows_progress_and_ctrl_c_prints_the_bounds(tmp_path):
    size, rng = 900, np.random.default_rng(0)
    lines = ["ROWS", " N cost", *(f" G r{i}" for i in range(size)), "COLUMNS"]
    for j in range(size):
        lines.append(f" x{j} cost {rng.uniform(1, 2):.3f}")
        lines += [f" x{j} r{i} {rng.normal(0.3):.3f}" for i in rng.choice(size, 40, replace=False)]
    lines += ["RHS", *(f" b r{i} 1" for i in range(size)), "ENDATA"]
    (path := tmp_path / "slow.mps").write_text("\n".join(lines))
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        [*COMMAND, str(path), "--backend", "numpy", "--method", "tableau", "--json"],
        stdout=subprocess.PIPE,
        stderr=theirs,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(theirs)
        shown = b""
        while b"proven [" not in shown:
            shown += os.read(ours, 1024)
        process.send_signal(signal.SIGINT)
        fields = json.loads(process.communicate()[0])
    os.close(ours)
    assert process.returncode == 130
    assert (fields["status"], fields["message"]) == ("inconclusive", "interrupted")
    assert fields["lower_bound"] > 0


def test_solution_is_printed_by_name_as_plain_text(capsys, tmp_path):
    lp = gpulp.LinearProgram([1], [[4]], 1, None, 0, 9, col_names=["\x1b[2J\u202e"])
    gpulp.write(lp, path := tmp_path / "model.lp")
    assert main(["solve", str(path), "--solution", "--plot", str(tmp_path / "bounds.svg")]) == 0
    assert "\\x1b[2J\\u202e  0.25" in capsys.readouterr().out
    assert "proven lower bound" in (tmp_path / "bounds.svg").read_text()
    assert main(["solve", str(path), "--solution", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["solution"] == {lp.col_names[0]: 0.25}


def test_enclosure_shows_only_digits_that_mean_something():
    assert enclosure(1.23450123456789, 1.23459876543219) == ("1.234501", "1.234599")
    assert enclosure(-math.inf, 0.5) == ("-inf", "0.5")


def test_result_is_a_table_in_a_notebook():
    result = gpulp.solve(gpulp.LinearProgram([1], None, [], [], 2, 1, col_names=["<b>"]))
    assert "&lt;b&gt;" in result._repr_html_()
    assert str(result).startswith("status  infeasible")
