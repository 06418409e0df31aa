"""Lets pickles open that name a class by a module which it has left."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Where the contents of each former module are now. A former package has none.
_MOVED = {
    "gpulp.engine": "",
    "gpulp.engine.claims": "gpulp.proof.claims",
    "gpulp.model.batch": "gpulp.model.result",
    "gpulp.nonlinear.expression": "gpulp.model.expression",
    "gpulp.nonlinear.model": "gpulp.model.system",
    "gpulp.nonlinear.separable.solve": "gpulp.nonlinear.separable.stages",
    "gpulp.proof.exact": "",
    "gpulp.proof.exact.program": "gpulp.proof.rational",
}


class _Finder:
    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if target := _MOVED[module.__name__]:
            names = vars(import_module(target))
            vars(module).update({k: v for k, v in names.items() if isinstance(v, type)})


def install() -> None:
    sys.meta_path.append(_Finder())
