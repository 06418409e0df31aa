"""`--exact`, `--radius`, `--certificate`, `check` and `condition`."""

import json
import os
from fractions import Fraction
from pathlib import Path

import pytest

from gpulp.cli.main import main
from gpulp.cli.output import as_quotient

EXAMPLE = str(Path(__file__).parents[2] / "examples" / "bakery.mps")


def run(capsys, *arguments):
    status = main([*map(str, arguments), "--json"])
    return status, json.loads(capsys.readouterr().out)


def test_certificate_is_written_and_checked(capsys, tmp_path):
    proof = tmp_path / "proof.vipr"
    status, solved = run(capsys, "solve", EXAMPLE, "--exact", "--certificate", proof)
    assert (status, os.listdir(tmp_path)) == (0, ["proof.vipr"])
    status, checked = run(capsys, "check", EXAMPLE, proof)
    assert (status, checked["valid"]) == (0, True)
    assert checked["lower_bound"] <= Fraction(solved["exact_objective"]) <= checked["upper_bound"]
    proof.write_text(proof.read_text().replace("L 200", "L 199"))
    status, checked = run(capsys, "check", EXAMPLE, proof)
    assert (status, checked["valid"]) == (1, False)
    assert "proof.vipr, line" in checked["message"]


def test_certificate_of_the_first_format_still_checks(capsys):
    assert run(capsys, "check", EXAMPLE, Path(__file__).with_name("bakery.vipr"))[1]["valid"]


def test_unfinished_proof_leaves_the_old_certificate_alone(capsys, tmp_path):
    (proof := tmp_path / "proof.vipr").write_text("old")
    assert main(["solve", EXAMPLE, "--certificate", str(proof), "--time-limit", "0"]) == 1
    assert "no certificate was written" in capsys.readouterr().err
    assert proof.read_text() == "old"


def test_radius_widens_the_bounds(capsys):
    plain, wide = (
        run(capsys, "solve", EXAMPLE)[1],
        run(capsys, "solve", EXAMPLE, "--radius", "1e-3")[1],
    )
    assert wide["status"] == "optimal"
    assert wide["lower_bound"] + 1 < plain["objective"] < wide["upper_bound"] - 1


def test_condition_prints_intervals(capsys):
    status, found = run(capsys, "condition", EXAMPLE)
    assert status == 0
    assert all(0 < found[name][0] <= found[name][1] for name in ("rho_p", "rho_d", "condition"))
    assert run(capsys, "condition", EXAMPLE, "--time-limit", 0)[1]["rho_p"] == [0, None]


def test_very_long_fraction_is_printed():
    assert as_quotient(Fraction(-(10**9000), 3)) == f"-1{'0' * 9000}/3"


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--radius", "1,5"], "--radius: '1,5' is not a number"),
        (["--radius", "1e-6", "--exact"], "excludes --exact"),
        (["--certificate", "no/such/folder/x"], "its folder is missing"),
        (["--certificate", EXAMPLE], "it is the input file"),
    ],
)
def test_bad_option_is_refused_before_the_work(capsys, options, complaint):
    assert main(["solve", EXAMPLE, *options]) == 2
    assert complaint in capsys.readouterr().err
