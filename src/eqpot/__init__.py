"""eqpot finds the local potential behind a bound state, by the Lagrange mesh method.

The names in `__all__` are the public interface; the submodules are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eqpot.api.cases import load, run_case
    from eqpot.api.functions import energy_levels, invert, invert_table, solve
    from eqpot.errors import InputError
    from eqpot.physics.kinetic import CustomKinetic, Nonrelativistic, Salpeter
    from eqpot.physics.laguerre import LaguerreMesh

__all__ = [
    "CustomKinetic",
    "InputError",
    "LaguerreMesh",
    "Nonrelativistic",
    "Salpeter",
    "energy_levels",
    "invert",
    "invert_table",
    "load",
    "run_case",
    "solve",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("eqpot")
    # Loaded on first use, so that each pipeline job imports only what it needs.
    if name in __all__:
        for module in "errors", "physics.kinetic", "physics.laguerre", "api.functions", "api.cases":
            if value := getattr(import_module(f"eqpot.{module}"), name, None):
                globals()[name] = value
                return value
    raise AttributeError(f"module 'eqpot' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
