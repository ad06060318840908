"""What redundancy and BITE coverage are worth, and the statistics of life tests.

>>> from bitsim.reliability import solve_model
>>> solve_model("navigation").summary["systems"]["three_ins"]["misleading_per_h"]["value"] < 1e-6
True
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bitsim.reliability import software
    from bitsim.reliability.allocation import best_redundancy, split_target
    from bitsim.reliability.analysis import ModelResult, solve_model
    from bitsim.reliability.drift import drift_to_tolerance
    from bitsim.reliability.fitting import fit_life_data
    from bitsim.reliability.planning import plan_test, spares_needed
    from bitsim.reliability.rates import rate_bounds

__all__ = [
    "ModelResult",
    "best_redundancy",
    "drift_to_tolerance",
    "fit_life_data",
    "plan_test",
    "rate_bounds",
    "software",
    "solve_model",
    "spares_needed",
    "split_target",
]

# Loaded on first use, so that a command pays only for what it needs.
_HOMES = {
    "ModelResult": "analysis",
    "best_redundancy": "allocation",
    "drift_to_tolerance": "drift",
    "fit_life_data": "fitting",
    "plan_test": "planning",
    "rate_bounds": "rates",
    "software": "software",
    "solve_model": "analysis",
    "spares_needed": "planning",
    "split_target": "allocation",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
        module = importlib.import_module(f"{__name__}.{_HOMES[name]}")
        return module if name == "software" else getattr(module, name)

    def __dir__() -> list[str]:
        return __all__
