"""SDPA, CBF and SeDuMi files."""

import contextlib
import gzip
import io
import json
import random
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.io import loadmat, savemat
from support.cones import assert_holds
from support.files import SAVES

import gpulp
from gpulp import InputError
from gpulp.cli.main import main
from gpulp.conic import Cones
from gpulp.model.conic.program import conic_data

EXAMPLE = Path(__file__).parents[2] / "examples" / "lyapunov.dat-s"
# x1 x2 >= 0.01 and x2 >= 0.3, so the optimum is 1/30 + 0.3.
SDPA = """* A remark
2 = mDIM
2
{2, -2}
{1.0,
 +1e0}
0 1 1 2 -0.1
0 2 1 1 0.3
1 1 1 1 1
2 1 2 2 1
2 2 1 1 1
1 2 2 2 1
"""
# The parts are apart: t >= |(3, 4)|, 2 u (1/2) >= 9, s <= -0.1, X_10 = 2 and [[p, 1], [1, 4]].
CBF = """# A remark
VER
3

OBJSENSE
MAX

PSDVAR
1
2

VAR
7 4
Q 3
F 2
L- 1
L+ 1

PSDCON
1
2

CON
8 4
L= 3
QR 3
F 1
L- 1

OBJFCOORD
3
0 0 0 -1
0 1 1 -1
0 1 0 0.25

OBJACOORD
5
0 -1
3 -1
4 -1
5 1
6 -1

OBJBCOORD
100

FCOORD
1
2 0 1 0 0.5

ACOORD
5
0 1 1
1 2 1
3 3 1
6 6 1
7 5 1

BCOORD
7
0 -3
1 -4
2 -2
4 0.5
5 3
6 -77
7 0.1

HCOORD
1
0 4 0 0 1

DCOORD
2
0 1 0 1
0 1 1 4
"""
TEXTS = [(SDPA, Fraction(1, 3)), (CBF, 100 - 5 - 9 - Fraction(1, 10) - 3 - Fraction(1, 4))]
SEDUMI = {
    "A": sparse.csc_array([[0, 1.0, 0, 0, 0, 0, 0], [0, 0, 1, 0, 0, 0, 0], [0, 0, 0, 0, 1, 0, 0]]),
    "b": [3, 4, 2],
    "c": [1, 0, 0, 1, 0, 0, 1],
    "K": {"l": 0, "q": [3], "r": [], "s": 2},
}


@pytest.fixture
def read(tmp_path):
    def read(content, name="model"):
        (path := tmp_path / name).write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return gpulp.read(path)

    return read


def matlab(compress=False, **changes):
    variables = {key: value for key, value in (SEDUMI | changes).items() if value is not None}
    savemat(file := io.BytesIO(), variables, do_compression=compress)
    return file.getvalue()


def numbers(program):
    data = conic_data(program)
    return [part.exact() for part in (data.c, data.entries, data.b, data.offset)], data.cones


@pytest.mark.parametrize(("text", "optimum"), TEXTS)
def test_bounds_are_in_the_files_own_sense(read, text, optimum):
    assert_holds(result := gpulp.solve(read(text)), optimum)
    assert result.status == "optimal"
    for save in SAVES:
        assert numbers(read(save(text))) == numbers(read(text))


def test_decimals_are_exact_and_variables_are_the_files(read):
    program = read(SDPA)
    assert conic_data(program).b.exact() == [Fraction(k, 10) for k in (-3, 0, 0, 1, 1, 0)]
    assert program.cones == Cones(nonnegative=2, semidefinite=[2])
    assert gpulp.solve(program).x == pytest.approx([1 / 30, 0.3], abs=1e-6)
    solution = dict(zip(read(CBF).col_names, gpulp.solve(read(CBF)).x, strict=True))
    assert (solution["x0"], solution["X0[1,0]"]) == pytest.approx((5, 2))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"A": None, "At": SEDUMI["A"].T},
        {"A": SEDUMI["A"].T.toarray()},
        {"compress": True},
        {"b": sparse.csc_array([[3], [4], [2]])},
    ],
)
def test_sedumi_in_each_layout(read, changes):
    assert_holds(result := gpulp.solve(read(gzip.compress(matlab(**changes)))), 9)
    assert result.status == "optimal"


@pytest.mark.parametrize(
    ("text", "old", "new", "complaint"),
    [
        (SDPA, "{2, -2}", "{2, -2, 3}", "line 4: there are more than 2 numbers"),
        (SDPA, "{2, -2}", "{999999, -2}", "line 4: .* above the limit"),
        (SDPA, "2 = mDIM", "99999999999", "line 2: .* must be from 1 to"),
        (SDPA, "2 = mDIM", "9999999", "line 12: the file ends within the costs"),
        (SDPA, "1 2 2 2 1", "1 2 1 2 1", "line 12: block 2 is diagonal"),
        (SDPA, "1 2 2 2 1", "0 1 2 1 1", "line 12: .* on line 7 already"),
        (SDPA, "1 2 2 2 1", "1 2 3 3 1", "line 12: the row is 3"),
        (SDPA, "1 2 2 2 1", "1 2 2", "line 12: expected a matrix"),
        (SDPA, "0.3", "0,3", "line 8: .* decimal point"),
        (SDPA, "0.3", "inf", "line 8: 'inf' is not a finite"),
        (SDPA, "1 2 2 2 1", "*INTEGER\n*1", "line 12: integer variables"),
        (CBF, "\nQ 3", "\nEXP 3", "line 14: the cone 'EXP' is not supported"),
        (CBF, "7 4", "8 4", "line 17: .* but it declares 8"),
        (CBF, "PSDVAR\n1\n2", "PSDVAR\n1\n200000", "line 10: .* above the limit"),
        (CBF, "OBJBCOORD\n100", "INT\n1\n0", "line 45: integer variables are not"),
        (CBF, "OBJSENSE\nMAX", "", "without OBJSENSE"),
        (CBF, "0 1 1 4\n", "", "ends within DCOORD"),
        (CBF, "0 1 1 4\n", "0 0 1 4\n", "line 76: this entry, or its mirror image"),
        (CBF, "7 5 1", "8 5 1", "line 57: the constraint is 8"),
    ],
)
def test_damaged_text_names_line_and_cause(read, text, old, new, complaint):
    with pytest.raises(InputError, match=complaint):
        read(text.replace(old, new))


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (matlab(K=None), "has no variable K"),
        (matlab(K={"q": 3, "s": 3}), "the cones have 12 entries"),
        (matlab(K={"q": 3, "s": 1e9}), "limit"),
        (matlab(K={"q": 3, "s": 2, "scomplex": 1}), "K.scomplex is not supported"),
        (matlab(K={"q": 2.5}), "whole numbers"),
        (matlab(K=3), "must be a struct"),
        (matlab(b=[3, 4j, 2]), "real numbers"),
        (matlab(b=[3, np.nan, 2]), r"b\[1\] is NaN"),
        (matlab()[:-30], "damaged or cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damaged_matlab_file_names_the_cause(read, content, complaint):
    with pytest.raises(InputError, match=f"model: .*{complaint}"):
        read(content)


@pytest.mark.parametrize("content", [SDPA.encode(), CBF.encode(), matlab()], ids=len)
def test_random_damage_is_read_or_refused(read, content):
    rng, refused = random.Random(0), 0
    patches = [
        b"",
        b"0",
        b"-1",
        b"9" * 12,
        b"\n",
        b" ",
        b"1e999",
        b"\xff",
        b"\x7f",
        b"\x05",
        b"\x0e",
    ]
    for _ in range(500):
        at = rng.randrange(len(content))
        refused += 1
        with contextlib.suppress(InputError):
            read(content[:at] + rng.choice(patches) + content[at + 1 :])
            refused -= 1
    assert 100 < refused < 500


def test_public_matlab_files_read_as_in_scipy(data):
    paths = list((data / "conic").glob("*.mat.gz"))
    assert paths
    for path in paths:
        ours, theirs = gpulp.read(path), loadmat(io.BytesIO(gzip.decompress(path.read_bytes())))
        A = theirs["A"] if "A" in theirs else theirs["At"].T
        assert not (ours.A - A.astype(float)).count_nonzero()
        for name in "bc":
            vector = theirs[name].astype(float)
            assert (getattr(ours, name) == np.ravel(sparse.coo_array(vector).toarray())).all()


def test_command(capsys):
    assert main(["solve", str(EXAMPLE), "--json", "--solution"]) == 0
    fields = json.loads(capsys.readouterr().out)
    assert fields["lower_bound"] <= Fraction(901, 40) <= fields["upper_bound"]
    assert (list(fields["solution"]), fields["iterations"] > 0) == (["x1", "x2", "x3"], True)
    assert main(["solve", str(EXAMPLE), "--tolerance", "0", "--x-bound", "99"]) == 1
    for arguments in (
        ["solve", "--exact"],
        ["solve", "--ranges"],
        ["condition"],
        ["check", str(EXAMPLE)],
    ):
        assert main([arguments[0], str(EXAMPLE), *arguments[1:]]) == 2
        assert "conic" in capsys.readouterr().err.lower()
    assert main(["solve", str(EXAMPLE.with_name("bakery.mps")), "--tolerance", "1"]) == 2
