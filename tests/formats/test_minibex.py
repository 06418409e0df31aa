from fractions import Fraction

import numpy as np
import pytest
from support.exact import inside
from support.files import assert_damage_is_read_or_refused

import gpulp
from gpulp.nonlinear import find_roots

TEXT = """\
/* Two lines
   of comment */
CONSTANTS
  h = 1/10, w[2] = (1; 2);
  turn in 2*pi;
function shifted(v[3], k)
  square = v(1)^2;
  return square - k;
end
Variables
  x[3] in [0, 10^2], é in [-oo, +oo];  // a comment
Constraints
  shifted(x, h^2) = 0;
  for i = 2:3;
    x(i) = w(i - 1) * x[i - 2] + -2^2 * 0.e3;
  end
  é = -2^-1^2 * cos(turn) + ln(1) + sqrt(4);
  é <= 9
end
"""


@pytest.fixture
def read(tmp_path):
    def read(content):
        (path := tmp_path / "model.mbx").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return gpulp.read_minibex(path)

    return read


@pytest.mark.parametrize(
    "save",
    [
        str,
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("cp1252"),
        lambda text: (
            text.replace("\n", "\r")
            .replace(" ", "\u00a0")
            .replace("-", "\u2212")
            .encode("utf-8-sig")
        ),
    ],
)
def test_every_construct_means_what_it_says(read, save):
    problem = read(save(TEXT))
    assert [v.name for v in problem.variables] == ["x(1)", "x(2)", "x(3)", "é"]
    [root] = find_roots(problem.constraints, problem.variables).roots
    assert inside(np.array([1, 1, 2, 15]) * Fraction(1, 10), root)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("9\nend\n", "9", "line 18: expected ';', but the file ends"),
        ("<= 9", "<= 9,5", "line 18: .* write a decimal point"),
        ("sqrt(4)", "saw(4)", "line 17: 'saw' is not supported"),
        ("sqrt(4)", "z", "line 17: 'z' is not declared"),
        ("sqrt(4)", "__import__('os')", "line 17: unexpected"),
        ("sqrt(4)", "x(4)", "line 17: an index is outside"),
        ("sqrt(4)", "1/0", "line 17: a division by zero"),
        ("sqrt(4)", "1e999999999", "line 17: .* outside the range"),
        ("sqrt(4)", "9^9^9^9", "line 17: an exponent is larger"),
        ("sqrt(4)", "(" * 5000, "line 17: the nesting is deeper"),
        ("x[3] in", "x[10^12] in", "line 11: .* at most 100000 variables"),
        ("v(1)^2", "shifted(v, k)", "line 7: the nesting is deeper"),
        ("of comment */", "", "line 1: a comment is not closed"),
    ],
    ids=lambda value: value[:20],
)
def test_malformed_file_names_line_and_cause(read, old, new, complaint):
    with pytest.raises(gpulp.InputError, match=rf"model\.mbx, {complaint}"):
        read(TEXT.replace(old, new))


def test_endless_loop_is_refused(read):
    with pytest.raises(gpulp.InputError, match="expand to more than the limit"):
        read("variables x; constraints for i = 1:10^15; end end")


def test_damaged_file_is_read_or_refused_with_its_line(read):
    assert_damage_is_read_or_refused(read, TEXT, [*"()[;x^-0", " end ", " for "])
