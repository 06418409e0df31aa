import json
import sys

from gpulp.cli import doctor
from gpulp.cli.main import main


def report(capsys):
    status = main(["doctor", "--json"])
    return status, json.loads(capsys.readouterr().out)["backends"]


def test_missing_gpu_is_no_failure(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    status, backends = report(capsys)
    assert status == 0
    assert [backends[name]["self_test"] for name in ("numpy", "cpu", "cuda")] == [
        "passed",
        "passed",
        None,
    ]
    assert not backends["cuda"]["available"]
    assert main(["doctor"]) == 0
    assert "CuPy is not installed" in capsys.readouterr().out


def test_device_is_named_and_tested(capsys, device):
    status, backends = report(capsys)
    assert (status, backends["cuda"]["self_test"]) == (0, "passed")
    assert device.name in backends["cuda"]["detail"]


def test_failed_self_test_exits_1(capsys, monkeypatch):
    monkeypatch.setattr(doctor, "check_invariant", lambda create: "row 0 is wrong")
    status, backends = report(capsys)
    assert (status, backends["cpu"]["available"], backends["cpu"]["self_test"]) == (
        1,
        False,
        "failed",
    )
