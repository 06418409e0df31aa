"""What NVRTC makes of the very text and options that CuPy gets. No GPU is needed."""

import functools
import io
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from gpulp import _native
from gpulp.backends import structs
from gpulp.backends.cuda.source import OPTIONS, RESERVED_BYTES, source_of

KERNELS = Path(__file__).parents[3] / "kernels"
MODULES = sorted(path.stem for path in KERNELS.glob("cuda/*.cu"))
# Negations, magnitudes, moves and selections do not use the double-precision units.
ARITHMETIC = re.compile(r"\b(?:fma|add|sub|mul|div|setp|max|min|cvt)\.[\w.]*f64\b")


@functools.cache
def nvrtc(source, target):
    """The machine code or PTX, and the log. As CuPy does it, but with no device."""
    cupy = pytest.importorskip("cupy", reason="CuPy is not installed")
    options = cupy._core.core.assemble_cupy_compiler_options(OPTIONS)
    options += ("-ftz=true", f"-arch={target}", "--device-as-default-execution-space")
    method, log = "cubin" if target.startswith("sm") else "ptx", io.StringIO()
    program = cupy.cuda.compiler._NVRTCProgram(source, "kern.cu", method=method)
    code, _ = program.compile((*options, "--ptxas-options=-v"), log)
    return code, log.getvalue()


def ptx_of(module, kernel):
    code = nvrtc(source_of(module), "compute_80")[0].decode()
    return next(part for part in code.split(".entry ") if part.startswith(f"{kernel}("))


@pytest.mark.parametrize(
    "architecture", [80, *(pytest.param(k, marks=pytest.mark.slow) for k in (75, 86, 90, 120))]
)
@pytest.mark.parametrize("module", MODULES)
def test_every_kernel_compiles_without_spills(module, architecture):
    code, log = nvrtc(source_of(module), f"sm_{architecture}")
    frames = re.findall(
        r"(\d+) bytes stack frame, (\d+) bytes spill stores, (\d+) bytes spill", log
    )
    assert code
    assert len(frames) >= source_of(module).count("\nGPULP_KERNEL")
    assert {spills for _, *both in frames for spills in both} == {"0"}
    # The batch kernels call their rare proofs, whose arguments are on the stack.
    assert max(int(stack) for stack, *_ in frames) <= (1024 if module == "batch" else 0)
    assert "warning" not in log
    # Static shared memory would come off what a launch may ask for.
    assert not re.search(r"[1-9]\d* bytes smem", log)


@pytest.mark.parametrize(
    ("module", "kernel", "instructions"),
    [
        ("tableau", "eliminate_touched", "fma.rp fma.rm add.rp add.rm"),
        ("tableau", "lead_pivot", "div.rp mul.rp add.rp add.rm"),
        ("tableau", "lead_run", "div.rp mul.rp add.rp add.rm"),
        ("tableau", "flush_pending", "fma.rp add.rp add.rm"),
        ("tableau", "lead_deferred_run", "fma.rp fma.rm div.rp mul.rp add.rp add.rm"),
        ("tableau", "refresh_rows", "fma.rp fma.rm mul.rp add.rp add.rm"),
        ("batch", "solve_tasks", "fma.rp fma.rm mul.rp add.rp div.rp"),
        ("batch", "tighten_tasks", "fma.rp fma.rm mul.rp add.rp div.rp"),
    ],
)
def test_proving_kernels_hold_the_directed_instructions(module, kernel, instructions):
    code = ptx_of(module, kernel)
    assert all(f"{instruction}.f64" in code for instruction in instructions.split())
    assert ".f32" not in code


@pytest.mark.parametrize(
    "kernel", ["eliminate_touched", "flush_pending", "lead_pivot", "refresh_rows", "start_rows"]
)
def test_kernels_that_only_prove_never_round_to_nearest(kernel):
    assert not re.search(r"\b(fma|add|sub|mul|div)(\.rn)?\.f64", ptx_of("tableau", kernel))


def test_hot_loop_takes_six_operations_a_load_and_a_store_for_an_entry():
    code = ptx_of("tableau", "eliminate_touched")
    jumps = re.finditer(r"bra(?:\.uni)?\s+(\$\w+);", code)
    loops = [code[code.index(f"{jump[1]}:") : jump.end()] for jump in jumps]
    hot = [loop for loop in loops if "fma.rm.f64" in loop and "bar.sync" not in loop]
    assert len(hot) >= 2
    for loop in hot:
        entries = loop.count("fma.rm.f64")
        assert len(ARITHMETIC.findall(loop)) <= 6 * entries
        assert len(re.findall(r"\bst\.", loop)) == entries
        # The pivot row's entry and the column's magnitude serve all rows of a block.
        rows = 8 if entries % 8 == 0 else 1
        assert len(re.findall(r"\bld\.", loop)) <= entries + 2 * entries // rows


def test_python_lays_the_structs_out_as_the_kernels_do():
    claims = [f"8 * kReservedDoubles == {RESERVED_BYTES}"]
    claims += [f"kPadding == {_native.PADDING}", "Block::kRowsAtOnce == 8"]
    for name, struct in vars(structs).items():
        if name.isupper() and not name.startswith("_"):
            claims.append(f"sizeof({name.title()}) == {struct.itemsize}")
            for field, (kind, offset) in struct.fields.items():
                claims.append(f"sizeof({name.title()}::{field}) == {kind.itemsize}")
                claims.append(f"__builtin_offsetof({name.title()}, {field}) == {offset}")
    text = "\n".join(
        ['#include "cuda.h"', source_of("batch"), *map("static_assert({});".format, claims)]
    )
    command = [
        "c++",
        "-std=c++17",
        "-fsyntax-only",
        f"-I{KERNELS.parent}/tests/harness",
        "-xc++",
        "-",
    ]
    done = subprocess.run(command, input=text, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("module", MODULES)
def test_each_file_compiles_on_its_own_with_nvcc(module, tmp_path):
    if not shutil.which("nvcc"):
        pytest.skip("nvcc is not installed")
    command = ["nvcc", "-std=c++17", "-I", KERNELS, "-ptx", KERNELS / "cuda" / f"{module}.cu"]
    done = subprocess.run([*command, "-o", tmp_path / "out.ptx"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
