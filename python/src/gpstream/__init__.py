"""Gaussian-process predictions for tables too large for one GP.

The estimators follow scikit-learn, and leave the mathematics to the gpstream program. `Client` asks a running service.
"""

from ._classifier import GPStreamClassifier
from ._client import Client, Learnt, Prediction
from ._errors import GPStreamError, GPStreamWarning, InputError, ProgramError, ServiceError
from ._model import Scores
from ._regressor import GPStreamRegressor
from ._version import VERSION

__version__ = VERSION

__all__ = [
    "Client",
    "GPStreamClassifier",
    "GPStreamError",
    "GPStreamRegressor",
    "GPStreamWarning",
    "InputError",
    "Learnt",
    "Prediction",
    "ProgramError",
    "Scores",
    "ServiceError",
]
