"""Every parameter vector with which a differential-equation model fits bounded-error measurements.

>>> result = pavior.solve("job.toml")
>>> result.hull
"""

from .calls import fit, predict, residuals, solve, tightest
from .importing import import_job
from .program import InputError, PaviorError, PaviorWarning
from .result import Result

__all__ = [
    "InputError",
    "PaviorError",
    "PaviorWarning",
    "Result",
    "fit",
    "import_job",
    "predict",
    "residuals",
    "solve",
    "tightest",
]
