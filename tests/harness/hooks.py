"""Puts a driver under the installed CuPy.

CuPy links the CUDA runtime statically. But all of its modules call it through two, `runtime` and
`driver`, whose functions they look up in a table when they are imported.
"""

import ctypes
import importlib
import re
import sys

from harness import build

_api = ctypes.pythonapi
_name_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object)(("PyCapsule_GetName", _api))
_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, *[ctypes.c_void_p] * 3)(("PyCapsule_New", _api))
_slots = []


def _argument(kind, word):
    if kind == "PyObject *":
        return ctypes.cast(word, ctypes.py_object).value
    return ctypes.c_int(word).value if kind in ("int", "unsigned int") else word


def _dispatch(slot, *words):
    function, kinds, gives_object = _slots[slot]
    result = function(*map(_argument, kinds, words))
    if not gives_object:
        return int(result)
    _api.Py_IncRef(ctypes.py_object(result))
    return id(result)


def install(driver):
    """Each method of `driver` replaces CuPy's function of that name. The others fail as before."""
    assert "cupy" not in sys.modules
    hook = build.hooks().harness_hook
    hook.argtypes = ctypes.py_object, ctypes.c_int, ctypes.c_longlong
    hook.restype = ctypes.c_void_p
    for part in ("runtime", "driver"):
        module = importlib.import_module(f"cupy_backends.cuda.api.{part}")
        for name, capsule in module.__pyx_capi__.items():
            if not hasattr(driver, name):
                continue
            signature = _name_of(capsule)
            result, listed = re.fullmatch(
                r"(.*)\((.*)\)", ctypes.string_at(signature).decode()
            ).groups()
            kinds = [kind for kind in listed.split(", ") if "__pyx_" not in kind and kind != "void"]
            failure = -1 if result == "int " else 0
            entry = hook(_dispatch, len(_slots), failure)
            _slots.append((getattr(driver, name), kinds, "*" in result))
            module.__pyx_capi__[name] = _capsule(entry, signature, None)
            setattr(module, name, getattr(driver, name))
