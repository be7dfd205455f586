"""Cobaya has no provider of last resort: two theories that offer one product are an error."""

from collections.abc import Iterable
from typing import Any

from .frames import nearest, workaround

_ASKING = "_cobaya_ltb_asking"


def unclaimed(theory: Any, products: Iterable[str]) -> list[str]:
    """Find what a theory may offer without clashing with another component.

    Parameters
    ----------
    theory
        The one that is being asked what it provides.
    products
        All that it could offer.

    Returns
    -------
    Those of the products that no other component offers.
    """
    if hasattr(theory, _ASKING):  # a second theory like this one is asking back
        return []
    setattr(theory, _ASKING, True)
    try:
        with workaround("rival providers"):
            offered: set[str] = set()
            if frame := nearest("cobaya.model", "Model._set_dependencies_and_providers", "self"):
                for other in frame.f_locals["self"].components:
                    if other is not theory:
                        offered.update(other.get_can_provide(), other.get_can_provide_methods())
                        offered.update(other.get_can_provide_params(), other.output_params)
            return [name for name in products if name not in offered]
    finally:
        delattr(theory, _ASKING)
