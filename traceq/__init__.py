"""Population, delay, Little's law and queueing models from logs of arrivals and departures.

The names in ``__all__`` are the public interface. Each is imported on first use, so that the
command starts without loading what it will not need.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from traceq.core.version import __version__ as __version__

__all__ = [
    "Analysis",
    "Comparison",
    "Exercise",
    "Formats",
    "Grades",
    "Model",
    "Solution",
    "Stages",
    "Trace",
    "TraceqError",
    "TraceqWarning",
    "Verification",
    "WhatIf",
    "analyze",
    "compare",
    "exercise",
    "formats",
    "grade",
    "model",
    "read",
    "series",
    "simulate",
    "solve",
    "stages",
    "verify",
    "whatif",
]

if TYPE_CHECKING:
    from traceq.api.analyze import Analysis, analyze
    from traceq.api.compare import Comparison, compare
    from traceq.api.exercise import Exercise, exercise
    from traceq.api.formats import Formats, formats
    from traceq.api.grade import Grades, grade
    from traceq.api.model import Model, model
    from traceq.api.read import read
    from traceq.api.series import series
    from traceq.api.simulate import simulate
    from traceq.api.solve import Solution, solve
    from traceq.api.stages import Stages, stages
    from traceq.api.verify import Verification, verify
    from traceq.api.whatif import WhatIf, whatif
    from traceq.core.errors import TraceqError, TraceqWarning
    from traceq.core.trace import Trace
else:
    # A function lives in the module traceq.api.<its name>. The classes live here:
    _HOMES = {
        "Analysis": "api.analyze",
        "Comparison": "api.compare",
        "Exercise": "api.exercise",
        "Formats": "api.formats",
        "Grades": "api.grade",
        "Model": "api.model",
        "Solution": "api.solve",
        "Stages": "api.stages",
        "Trace": "core.trace",
        "TraceqError": "core.errors",
        "TraceqWarning": "core.errors",
        "Verification": "api.verify",
        "WhatIf": "api.whatif",
    }

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'traceq' has no attribute {name!r}")
        return getattr(import_module("traceq." + _HOMES.get(name, f"api.{name}")), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
