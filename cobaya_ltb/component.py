"""What the theories, likelihoods and sampler share as Cobaya components."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from cobaya.log import LoggedError

from .errors import InputError


@contextmanager
def logged_errors(log: logging.Logger) -> Iterator[None]:
    """Report bad input as Cobaya does. It would take a ValueError for a zero likelihood."""
    try:
        yield
    except InputError as error:
        raise LoggedError(log, "%s", error) from None
