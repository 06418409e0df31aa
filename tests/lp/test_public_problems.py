import numpy as np
import pytest
from support.problems import netlib_optimum, references

import gpulp

pytestmark = pytest.mark.filterwarnings("ignore::gpulp.InputWarning")


@pytest.mark.slow
def test_tableau_solves_the_smaller_netlib_problems(data):
    rows = [r for r in references(data / "netlib") if int(r["rows"]) * int(r["cols"]) <= 2e6]
    tight = 0
    for row in rows:
        lp = gpulp.read(data / "netlib" / f"{row['name']}.mps.gz")
        result, (floor, ceiling) = gpulp.solve(lp, method="tableau", threads=1), netlib_optimum(row)
        assert result.lower_bound <= ceiling, row["name"]
        assert result.upper_bound >= floor, row["name"]
        assert result.objective == pytest.approx(float(floor), rel=1e-6), row["name"]
        tight += result.lower_bound == pytest.approx(float(floor), rel=1e-6)
    assert len(rows) == 66
    assert tight >= 53


def test_smaller_netlib_problems_are_proven_from_both_sides(data):
    for row in references(data / "netlib"):
        if int(row["nonzeros"]) < 4000:
            lp = gpulp.read(data / "netlib" / f"{row['name']}.mps.gz")
            result, (floor, ceiling) = gpulp.solve(lp, method="highs"), netlib_optimum(row)
            assert result.lower_bound <= ceiling, row["name"]
            assert floor <= result.upper_bound <= result.lower_bound + 1e-12 * abs(floor), row[
                "name"
            ]


def test_infeasible_netlib_problems_are_proven_so(data):
    for row in references(data / "netlib-infeasible"):
        if int(row["rows"]) < 1000:
            lp = gpulp.read(data / "netlib-infeasible" / f"{row['name']}.mps.gz")
            assert gpulp.solve(lp).status == "infeasible", row["name"]


@pytest.mark.parametrize(
    ("name", "rho_p", "rho_d"),
    [("afiro", 0.397390, 1.0), ("sc50a", 0, 0.5625), ("kb2", 0.000201, 0.018802)],
)
def test_distances_are_those_of_ordonez_and_freund(data, name, rho_p, rho_d):
    found = gpulp.condition(gpulp.read(data / "netlib" / f"{name}.mps.gz"))
    ends = [found.rho_p.lo, found.rho_p.hi, found.rho_d.lo, found.rho_d.hi]
    assert np.allclose(ends, [rho_p, rho_p, rho_d, rho_d], rtol=0, atol=1e-6)


def test_files_of_many_writers_give_their_reference(data):
    for row in references(data / "formats"):
        if row["status"] == "unsupported":
            with pytest.raises(gpulp.InputError, match=r"line \d+: .* not supported"):
                gpulp.read(data / "formats" / row["file"])
            continue
        result = gpulp.solve(gpulp.read(data / "formats" / row["file"]), relax=True)
        assert result.status == row["status"], row["file"]
        if row["status"] == "optimal":
            # It minimises x with x - 1 >= 2. Its reference, 2, comes of dropping the constant.
            optimum = 3 if row["file"] == "highs-1451.lp" else float(row["optimum"])
            assert np.isclose(result.objective, optimum, 1e-8), row["file"]
