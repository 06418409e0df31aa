import os
from fractions import Fraction
from pathlib import Path

import highspy
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support.files import numbers
from support.problems import INF, boxed

import gpulp

values = (
    st.floats(-1e307, 1e307) | st.fractions(-99, 99) | st.sampled_from([0, 1, -1, 1e20, 5e-324])
)
names = st.text(max_size=5) | st.sampled_from(
    ["x1", "r0", "end", "st", "RHS", "obj", "e9", "inf", "a b", "x[a,b]", "bin"]
)


@st.composite
def programs(draw):
    m, n = draw(st.integers(0, 3)), draw(st.integers(0, 3))

    def several(kind, count):
        return draw(st.lists(kind, min_size=count, max_size=count))

    sides = st.tuples(values | st.just(-INF), values | st.just(INF))
    rows, columns = (
        np.array(v, object).reshape(-1, 2).T
        for v in (several(sides.map(sorted), m), several(sides, n))
    )
    A = np.array(several(values, m * n), object).reshape(m, n)
    flags = draw(st.booleans()), several(st.booleans(), n), draw(st.booleans())
    labels = {"name": draw(names), "row_names": several(names, m), "col_names": several(names, n)}
    return gpulp.LinearProgram(
        several(values, n), A, *rows, *columns, draw(values), *flags, **labels
    )


@pytest.mark.parametrize("name", ["model.lp", "model.mps", "model.LP.gz"])
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(lp=programs())
def test_written_model_reads_back_exactly(tmp_path, name, lp):
    try:
        gpulp.write(lp, tmp_path / name)
    except gpulp.InputError:
        # Decimals and fractions that are in order as doubles may cross, which only LP files hold.
        assert name.endswith("mps")
        assert gpulp.solve(lp, relax=True).status == "infeasible"
        return
    back = gpulp.read(tmp_path / name)
    assert numbers(back) == numbers(lp)
    assert (back.name, back.row_names, back.col_names) == (lp.name, lp.row_names, lp.col_names)


@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
def test_another_solver_reads_it(tmp_path, name):
    c, A, _, *bounds = boxed(5, 40, np.random.default_rng(0))
    lp = gpulp.LinearProgram(c, A, None, *bounds, 2.5, True, np.arange(40) == 3)
    gpulp.write(lp, tmp_path / name)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / name))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(gpulp.solve(lp).objective, rel=1e-4)


STORED = gpulp.LinearProgram(
    [Fraction(1, 3), 0.5],
    [[1, -2]],
    -1,
    10**25,
    [None, 0],
    4,
    7,
    True,
    [0, 1],
    name="first format",
    col_names=["a b", "y"],
)


@pytest.mark.parametrize("name", ["stored.lp", "stored.mps"])
def test_file_of_the_first_format_still_reads(name):
    lp = gpulp.read(Path(__file__).with_name(name))
    assert (numbers(lp), lp.name, lp.col_names) == (numbers(STORED), STORED.name, STORED.col_names)


def test_refusal_leaves_the_old_file(tmp_path):
    (path := tmp_path / "model.mps").write_text("old")
    crossed = gpulp.LinearProgram([1], [[1]], 2, 1, 0, 1)
    for lp, target, complaint in [
        (crossed, path, "whose bounds cross"),
        (crossed.with_radius(0.1), path, "cannot hold intervals"),
        (crossed, tmp_path / "model.txt", "must end in"),
        (crossed, tmp_path / "no" / "model.lp", "No such file"),
    ]:
        with pytest.raises(gpulp.InputError, match=complaint):
            gpulp.write(lp, target)
    assert (os.listdir(tmp_path), path.read_text()) == (["model.mps"], "old")
