"""Every parameter vector with which a differential-equation model fits bounded-error measurements.

>>> result = pavior.solve("job.toml")
>>> result.hull
"""

from .calls import predict, solve, tightest
from .program import InputError, PaviorError
from .result import Result

__all__ = ["InputError", "PaviorError", "Result", "predict", "solve", "tightest"]
