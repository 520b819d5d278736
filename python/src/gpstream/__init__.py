"""Gaussian-process predictions for tables too large for one GP.

The estimators follow scikit-learn, and leave the mathematics to the gpstream program. `Client` asks a running service,
and `Broker` publishes and steers its models.
"""

from ._broker import Broker
from ._classifier import GPStreamClassifier
from ._client import Client, Learnt, Prediction
from ._errors import GPStreamError, GPStreamWarning, InputError, ProgramError, ServiceError
from ._model import Scores
from ._regressor import GPStreamRegressor
from ._status import Event, LearningStatus, ModelStatus, Status
from ._version import VERSION

__version__ = VERSION

__all__ = [
    "Broker",
    "Client",
    "Event",
    "GPStreamClassifier",
    "GPStreamError",
    "GPStreamRegressor",
    "GPStreamWarning",
    "InputError",
    "LearningStatus",
    "Learnt",
    "ModelStatus",
    "Prediction",
    "ProgramError",
    "Scores",
    "ServiceError",
    "Status",
]
