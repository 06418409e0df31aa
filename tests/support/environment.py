"""A caller who has changed the floating-point environment."""

import contextlib
import ctypes
import platform
import sys

import pytest

MODES = ("down", "up", "zero", "flush", "down+flush")
# fesetround's constants, and the flush-to-zero bits of MXCSR or FPCR.
_BITS = {
    "x86_64": {"down": 0x400, "up": 0x800, "zero": 0xC00, "flush": 0x8040},
    "aarch64": {"down": 0x800000, "up": 0x400000, "zero": 0xC00000, "flush": 0x1000000},
}
# The control bits in the words of fenv_t. The first word listed is that register.
_CONTROLS = {"x86_64": {7: 0xFFC0, 0: 0xFFFF}, "aarch64": {0: 0xFFFFFFFF}}


@contextlib.contextmanager
def changed_environment(mode):
    """Also asserts that the code inside leaves the environment as it found it."""
    if sys.platform != "linux" or platform.machine() not in _BITS:
        pytest.skip("the test knows the layout of fenv_t on x86-64 and ARM64 Linux only")
    bits, controls = _BITS[platform.machine()], _CONTROLS[platform.machine()]
    wanted = {name: bits[name] for name in mode.split("+")}
    flush = wanted.pop("flush", 0)
    # The interpreter has the C library's mathematics loaded.
    libm = ctypes.CDLL(None)
    saved, changed, after = ((ctypes.c_uint32 * 8)() for _ in range(3))
    libm.fegetenv(saved)
    try:
        assert libm.fesetround(sum(wanted.values())) == 0
        libm.fegetenv(changed)
        changed[next(iter(controls))] |= flush
        libm.fesetenv(changed)
        assert (sys.float_info.min / 2 == 0) == bool(flush)
        yield
        libm.fegetenv(after)
    finally:
        libm.fesetenv(saved)
    assert all(after[word] & mask == changed[word] & mask for word, mask in controls.items())
