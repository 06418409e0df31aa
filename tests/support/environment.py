"""A caller who has changed the floating-point environment."""

import contextlib
import ctypes
import ctypes.util
import platform

import pytest

# Bits of the MXCSR register.
MODES = {"down": 0x2000, "up": 0x4000, "zero": 0x6000, "flush": 0x8040, "down+flush": 0xA040}
_CONTROL_BITS = 0xFFC0


@contextlib.contextmanager
def changed_environment(mode):
    """Also asserts that the code inside leaves the environment as it found it."""
    if (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        pytest.skip("the test knows the layout of fenv_t on x86-64 Linux only")
    libm = ctypes.CDLL(ctypes.util.find_library("m"))
    saved, changed, after = ((ctypes.c_uint32 * 8)() for _ in range(3))
    libm.fegetenv(saved)
    try:
        libm.fesetround((MODES[mode] & 0x6000) >> 3)
        libm.fegetenv(changed)
        changed[7] |= MODES[mode]
        libm.fesetenv(changed)
        yield
        libm.fegetenv(after)
    finally:
        libm.fesetenv(saved)
    assert after[7] & _CONTROL_BITS == changed[7] & _CONTROL_BITS
    assert after[0] & 0xFFFF == changed[0] & 0xFFFF
