"""The readers' shortcuts for plain lines change no model and no message."""

import warnings
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from differential.test_fuzzing import damaged
from support.containment import must_hold

import gpulp
from gpulp import _native
from gpulp.formats import lp, mps
from gpulp.model.program import data_of

LP = """Minimize
 obj: 3 x + 2.5 y - z + 1e-3 w + v[1] - 0.0 u + 7 t + x + 4
Subject To
 a: x + 2 y - 3.25 z >= -1
 b: - x
   + 0.5 w
   - v[1] <= 4e1 \\ note
 x + y = 3
 c: 2 y + z + w + t + y < 9
 d: 1 u > .5
Bounds
 1 <= x <= 5
 y <= 7
 z >= -2
 w free
 t <= 1
Generals
 x y
Binaries
 t
End
"""
MPS = """NAME test
ROWS
 N obj
 L a
 G b
 E c
COLUMNS
 x obj 1 a 2.5
 x b -1
 M 'MARKER' 'INTORG'
 y obj -2e0 c 3
 w a 1
 M 'MARKER' 'INTEND'
 z a .5 b 7
 x c 0
RHS
 R a 4 b 1
 R c 2
 R obj 3
BOUNDS
 UP B x 4
 LO B x 1
 UP B y 9
 UP B z -1
 UP B z 2
ENDATA
"""


class NoScanner:
    def __init__(self, *_):
        pass

    def lp_terms(self, line, offset, terms):
        return line, offset


def reading(path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            model = gpulp.read(path)
        except gpulp.InputError as error:
            return str(error)
    data = data_of(model)
    parts = data.c, data.entries, data.row_lower, data.row_upper, data.col_lower, data.col_upper
    layout = model.A.indptr.tolist(), model.A.indices.tolist(), model.integrality.tolist()
    names = model.row_names, model.col_names, [str(own.message) for own in caught]
    return [part.exact() for part in (*parts, data.offset)], layout, names


@pytest.mark.parametrize("text", [LP, MPS], ids=["lp", "mps"])
def test_damaged_files_read_as_without_them(tmp_path, monkeypatch, text):
    rng, paths = np.random.default_rng(0), [tmp_path / f"{k}.txt" for k in range(1200)]
    for k, path in enumerate(paths):
        path.write_text(damaged(text, rng) if k else text)
    quick = list(map(reading, paths))
    monkeypatch.setattr(lp, "Scanner", NoScanner)
    monkeypatch.setattr(lp._Reader, "take_shortcut", lambda *_: False)
    for name in ("rows", "entries", "sides", "bounds"):
        monkeypatch.setattr(mps._Reader, f"read_plain_{name}", lambda *arguments: arguments[-1])
    for path, found in zip(paths, quick, strict=True):
        assert reading(path) == found, path.read_text()
    assert 100 < sum(not isinstance(found, str) for found in quick) < 1100


def test_decimals_get_their_nearest_double_and_its_side():
    rng = np.random.default_rng(0)
    texts = [
        f"{rng.choice(['', '-'])}{int(rng.integers(2**63)) * 2 % 10 ** int(rng.integers(1, 21))}"
        f"e{rng.integers(-30, 30)}"
        for _ in range(20000)
    ]
    # Ties, their neighbours, and doubles.
    texts += [f"{2**53 + k}{rest}" for k in range(-2, 6) for rest in ("", ".5", ".001", ".999")]
    texts += [str(Decimal(k / 1024)) for k in range(2000)]
    numbers = list(map(Decimal, texts))
    nearest, sides = np.empty((2, len(numbers)))
    _native.round_decimals(numbers, nearest, sides)
    assert np.mean(sides < 2) > 0.8
    for number, near, side in zip(numbers, nearest.tolist(), sides.tolist(), strict=True):
        if side < 2:
            exact = Fraction(number)
            must_hold(side == (exact > near) - (exact < near) and near == float(exact))


def test_maximisation_by_pulp_is_read_as_one_unless_objsense_speaks(tmp_path):
    path = tmp_path / "pulp.mps"
    text = "*SENSE:Maximize\nNAME p\n{}ROWS\n N o\nCOLUMNS\n x o 2\nBOUNDS\n UP B x 4\nENDATA\n"
    path.write_text(text.format(""))
    with pytest.warns(gpulp.InputWarning, match="line 1: .*other solvers minimise"):
        assert gpulp.solve(gpulp.read(path)).lower_bound == 8
    path.write_text(text.format("OBJSENSE\n MIN\n"))
    assert not gpulp.read(path).maximize


def test_missing_sign_is_named(tmp_path):
    (path := tmp_path / "model.lp").write_text("min\na\nst\n1 a 2 b >= 4\nend\n")
    with pytest.raises(
        gpulp.InputError, match="line 4: a sign or a relation is missing before '2'"
    ):
        gpulp.read(path)
