from fractions import Fraction

import pytest
from support.files import SAVES, assert_damage_is_read_or_refused, numbers
from support.problems import INF

import gpulp

TEXT = """\
\\ A kiln
Maximize
 profit: 0.1 tile + 3vase - x[a,b] + 1.5 + tile
Subject To
 fuel: 2.5e-1 tile
   + vase <= 9
 -2 <= tile - x[a,b] <= 1/3
 end: vase => -1
Bounds
 x[a,b] free
 -inf <= tile <= 4
 7 >= vase
Generals
 vase
Binaries
 lid
End
"""


@pytest.fixture
def read(tmp_path):
    def read(content):
        (path := tmp_path / "model.txt").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return gpulp.read(path)

    return read


def test_every_construct_means_what_it_says(read):
    lp = read(TEXT)
    assert (lp.row_names, lp.col_names) == (
        ("fuel", "r1", "end"),
        ("tile", "vase", "x[a,b]", "lid"),
    )
    matrix = {(0, 0): 0.25, (0, 1): 1, (1, 0): 1, (1, 2): -1, (2, 1): 1}
    rows, columns = [[-INF, -2, -1], [9, Fraction(1, 3), INF]], [[-INF, 0, -INF, 0], [4, 7, INF, 1]]
    assert numbers(lp) == (
        matrix,
        [[Fraction(11, 10), 3, -1, 0], *rows, *columns, [1.5]],
        True,
        [False, True] * 2,
    )


def test_constant_beside_the_variables_counts(read):
    with pytest.warns(gpulp.InputWarning, match="line 6: a constant beside"):
        lp = read(TEXT.replace("vase <= 9", "vase - 1 <= 8"))
    assert numbers(lp) == numbers(read(TEXT))


@pytest.mark.parametrize("save", SAVES)
def test_file_reads_the_same_however_it_was_saved(read, save):
    assert numbers(read(save(TEXT))) == numbers(read(TEXT))


@pytest.mark.parametrize(
    ("new", "warning", "expected"),
    [
        ("vase <= -7", "line 12: a negative upper", (0, -7)),
        ("vase <= 1e30", "as infinite", (0, INF)),
    ],
)
def test_disputed_readings_warn(read, new, warning, expected):
    with pytest.warns(gpulp.InputWarning, match=warning):
        lp = read(TEXT.replace("7 >= vase", new))
    assert (lp.col_lower[1], lp.col_upper[1]) == expected


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("lid\nEnd\n", "lid\n", "line 16: expected End, but the file ends"),
        ("2.5e-1", "2,5", "line 5: '2,5' is not a number; write a decimal point"),
        ("2.5e-1", "1e999999999", "line 5: .* outside the range"),
        ("<= 9", "<= 9 tile", "line 6: expected the end of the line"),
        ("+ vase", "vase", "line 6: expected <=, >= or =, found 'vase'"),
        ("+ 1.5", "+ [ tile ^ 2 ] / 2", "line 3: quadratic terms"),
        ("=> -1", "= 1 -> tile <= 2", "line 8: indicator constraints"),
        ("Generals", "Semi-Continuous", "line 13: semi-continuous"),
        ("Generals", "SOS", "line 13: special ordered sets"),
        ("-inf <= tile <=", "-inf <= tile >=", "line 11: the two relations"),
    ],
)
def test_malformed_file_names_line_and_cause(read, old, new, complaint):
    with pytest.raises(gpulp.InputError, match=rf"model\.txt, {complaint}"):
        read(TEXT.replace(old, new))


@pytest.mark.filterwarnings("ignore::gpulp.InputWarning")
def test_damaged_file_is_read_or_refused_with_its_line(read):
    assert_damage_is_read_or_refused(
        read, TEXT, ["-", ":", "<=", " inf ", "[", "/0", "\nst\n", "1e308+1e308"]
    )
