"""Compiles the harness and the CUDA source for the host, once for each text."""

import ctypes
import fcntl
import functools
import hashlib
import os
import re
import subprocess
from pathlib import Path

HERE = Path(__file__).parent
CACHE = HERE.parents[1] / "build" / "harness"
COMPILE = [os.environ.get("CXX", "c++"), "-std=c++17", "-fPIC", "-ffp-contract=off", f"-I{HERE}"]
OWN_FILES = sorted([*HERE.glob("*.h"), *HERE.glob("*.cpp")])


def _library(text, build):
    key = "".join([*COMPILE, Path(__file__).read_text(), text, *(f.read_text() for f in OWN_FILES)])
    path = CACHE / f"{hashlib.sha256(key.encode()).hexdigest()[:16]}.so"
    CACHE.mkdir(parents=True, exist_ok=True)
    with open(path.with_suffix(".lock"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not path.exists():
            build(path)
            path.with_suffix(".done").rename(path)
    return path


def _link(path, *arguments):
    command = [
        *COMPILE,
        "-shared",
        *arguments,
        f"-Wl,-soname,{path}",
        "-o",
        path.with_suffix(".done"),
    ]
    subprocess.run(command, check=True)


def library_of(source, kernels):
    """A test's own C++, on the CPU's kernels. The audit passes its flags in GPULP_TEST_FLAGS."""
    flags = ["-O1", "-frounding-math", *os.environ.get("GPULP_TEST_FLAGS", "").split()]
    files = [source, kernels / "cpu" / "lanes.h", *sorted(kernels.glob("proof/*.h"))]
    text = "".join([*flags, *(file.read_text() for file in files)])
    return ctypes.CDLL(_library(text, lambda path: _link(path, *flags, f"-I{kernels}", source)))


@functools.cache
def _runtime_path():
    sources = [file for file in OWN_FILES if file.suffix == ".cpp"]
    return _library("", lambda path: _link(path, "-O2", "-frounding-math", *sources))


@functools.cache
def runtime():
    library, size, pointer = ctypes.CDLL(_runtime_path()), ctypes.c_size_t, ctypes.c_void_p
    number = ctypes.c_int
    library.harness_allocate.argtypes, library.harness_allocate.restype = (size, number), pointer
    library.harness_free.argtypes = (pointer,)
    library.harness_written.argtypes = pointer, size
    library.harness_launch.argtypes = (
        pointer,
        number,
        number,
        size,
        pointer,
        pointer,
        number,
        number,
    )
    library.harness_launch.restype = ctypes.c_char_p
    return library


@functools.cache
def module(source):
    kernels = re.findall(r"^GPULP_KERNEL\s+(\w+)\(", source, re.MULTILINE)
    text = "\n".join(['#include "cuda.h"', source, *(f"HARNESS_EXPORT({k})" for k in kernels)])

    def build(path):
        code, objects = path.with_suffix(".cpp"), path.with_suffix(".o")
        code.write_text(text)
        # -Og never duplicates a barrier.
        options = ["-Og", "-fsanitize=thread", "-fno-exceptions", "-Wno-unknown-pragmas"]
        subprocess.run([*COMPILE, *options, "-c", code, "-o", objects], check=True)
        _link(path, objects, _runtime_path())

    return ctypes.CDLL(_library(text, build))
