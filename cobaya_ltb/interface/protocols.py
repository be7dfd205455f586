"""How theories, likelihoods and the sampler find each other. Any component may offer these."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, Protocol, runtime_checkable

from ..numerics import Array
from .data_points import DataPoints
from .run_files import RunFiles


@runtime_checkable
class ReportsRejections(Protocol):
    """A component that can tell the sampler why it forbids points."""

    def rejection_report(self) -> list[str]:
        """One line for each reason that has rejected a point, commonest first."""


@runtime_checkable
class HasCuts(Protocol):
    """A component whose hard cuts can be lifted while the sampler searches for the mode."""

    def cuts_lifted(self) -> AbstractContextManager[None]:
        """While it lasts, points that the hard cuts forbid are computed like any other."""


@runtime_checkable
class Hierarchical(Protocol):
    """Its hyperparameters enter the model only as factors on its zero-mean normal latents."""

    hyperparameter_names: Sequence[str]
    latent_names: Sequence[str]

    def latent_scales(self, params: Mapping[str, float]) -> Array:
        """The factor on each latent."""


@runtime_checkable
class HasNodes(Protocol):
    """A theory whose products are interpolated from the nodes of its spacetime's grid."""

    def node_factor(self, product: str, z: Array) -> Array | None:
        """The factor by which `product` at z exceeds the interpolated `node_values`, if it does."""

    def node_values(self, product: str) -> Array:
        """The smooth function at the nodes from which `product` is interpolated."""


@runtime_checkable
class InterpolatesNodes(HasNodes, Protocol):
    """A theory whose products come from fixed nodes, so that a chi2 can be reduced once."""

    def interpolation(self, product: str, z: Array) -> tuple[Array, Array] | None:
        """(matrix, factor) with product(z) = factor * (matrix @ node_values(product)), if so."""


@runtime_checkable
class CommitsOutput(Protocol):
    """A sampler that keeps an older run's files until its own run is sure to start."""

    def commit_output(self) -> None:
        """The sampler calls this itself, once it is sure to run: old files last until then."""


@runtime_checkable
class Approximates(Protocol):
    """A component that is accurate only in a region, which must hold the posterior.

    `points` are this process's samples, as rows of the sampled parameters. All processes must call
    the methods that take them.
    """

    def follow(self, points: Array, weights: Array) -> bool:
        """Move the region if these samples call for it. If so, return True: the model is new."""

    def confirm(self, points: Array, weights: Array) -> None:
        """Log the error on a finished chain, or raise `InputError` if it is too large."""

    def extrapolate(self) -> None:
        """Be quick outside the region, and not right: the caller will `confirm` its samples."""

    def doubt(self) -> str | None:
        """Why the point last evaluated is not to be trusted, with a remedy; None if it is."""

    def hold(self) -> None:
        """Never move the region, and be quick outside it: a finished run has checked it."""

    def present_options(self) -> dict[str, Any]:
        """What to add to its options, to build it again as it now is."""

    @classmethod
    def stored_options(cls, options: Mapping[str, Any], files: RunFiles) -> dict[str, Any]:
        """What to add to the `options` of the run with these `files`, to build it again."""


@runtime_checkable
class SumOfSquares(Protocol):
    """A likelihood whose residuals let the sampler follow a curved posterior."""

    sum_of_squares: bool  # whether logp is -|residuals|^2 / 2 up to a constant

    def residuals(self, **params: float) -> Array:
        """A vector whose sum of squares is chi2, given the likelihood's own `params`."""


@runtime_checkable
class OffersDataPoints(Protocol):
    """A likelihood that gets a panel in the report."""

    def data_points(self, **params: float) -> DataPoints:
        """Its data, and their prediction at the point last evaluated, with these `params`."""


@runtime_checkable
class HasReducedParameters(Protocol):
    """A theory whose products follow from a few numbers, in which a likelihood can be fitted."""

    def reduced_parameters(self) -> Array:
        """Those numbers at the point last evaluated. They must be smooth in the parameters."""


@runtime_checkable
class DeclaresBangTime(Protocol):
    """A theory that says whether the probes of the early universe hold for it."""

    simultaneous_bang: bool  # whether all the theory's spacetimes have one


@runtime_checkable
class StatesAssumptions(Protocol):
    """A likelihood that says for itself whether it assumes FLRW, whatever its type."""

    assumes_flrw: bool


def off_centre_theory(provider: Any, product: str = "spacetime") -> Any:
    """The theory that gives a `provider` this `product`, if it has `off_centre` set; else None."""
    theory = provider.requirement_providers.get(product)
    return theory if getattr(theory, "off_centre", False) else None


def traced_view(provider: Any, product: str = "spacetime") -> Any:
    """That theory's `TracedView` at the present point; None if the sky is the centre's."""
    return (theory := off_centre_theory(provider, product)) and theory.current_state["view"]
