import numpy as np
import pytest
from support.problems import netlib_optimum, references

import gpulp

pytestmark = pytest.mark.filterwarnings("ignore::gpulp.InputWarning")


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


def test_mps_files_of_many_writers_give_their_reference(data):
    for row in references(data / "formats"):
        if not row["file"].endswith(".mps"):
            continue
        if row["status"] == "unsupported":
            with pytest.raises(gpulp.InputError, match=r"line \d+: .* not supported"):
                gpulp.read(data / "formats" / row["file"])
            continue
        result = gpulp.solve(gpulp.read(data / "formats" / row["file"]), relax=True)
        assert result.status in (row["status"], "inconclusive"), row["file"]
        if row["status"] == "optimal":
            assert np.isclose(result.objective, float(row["optimum"]), 1e-8), row["file"]
