"""Relativity on arrays. Nothing here knows of Cobaya or of files."""

from .models import compensated_void, flrw, gbh_void, lambda_ltb, lambda_void
from .rejection import Reason, Rejection
from .spacetime import Spacetime
from .surfaces import Cone, Slice

__all__ = [
    "Cone",
    "Reason",
    "Rejection",
    "Slice",
    "Spacetime",
    "compensated_void",
    "flrw",
    "gbh_void",
    "lambda_ltb",
    "lambda_void",
]
