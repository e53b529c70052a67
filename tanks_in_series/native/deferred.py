"""A Numba pipeline that leaves optimisation and machine code to the entry point.

Numba would optimise and assemble each inner function together with all that it calls, and then again in each caller.
This leans on parts of Numba that are not public, so it is used only with the versions that it has been tested with.
"""

from typing import Any

import numba

TESTED = (0, 61), (0, 68)  # the first and the last version


def _is_tested() -> bool:
    return TESTED[0] <= numba.version_info.short <= TESTED[1]


def light_optimisation() -> dict[str, Any]:
    """For `numba.config`. The loops that matter are written in vectors already, so LLVM's harder work gains nothing."""
    return {"OPT": type(vars(numba.config)["OPT"])(1), "LOOP_VECTORIZE": 0} if _is_tested() else {}


def pipeline_options() -> dict[str, Any]:
    """For `numba.njit`. With another version of Numba there are none, and compiling takes longer."""
    if not _is_tested():
        return {}
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class Unassembled(JITCodeLibrary):
        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True

        @property
        def codegen(self) -> Any:
            return _WithoutGlobals(self._codegen)

    class Deferring(Compiler):
        def __init__(self, *arguments: Any, **keywords: Any) -> None:
            super().__init__(*arguments, **keywords)
            self.state.library = Unassembled(self.state.targetctx.codegen(), "inner")

    return {"pipeline_class": Deferring}


class _WithoutGlobals:
    """A function that has no machine code has no variable in which to keep its Python environment."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass
