"""Where a model's spectra come from: the code or its expansion, as built, kept and checked."""

import json
import math
import os
import time
from collections.abc import Callable, Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
from cobaya import mpi
from cobaya.log import HasLogger
from cobaya.model import Model

from ..errors import InputError
from ..interface.run_files import SPECTRA, replace_file
from ..numerics import Array
from ..workarounds import staged_output
from ..workarounds.host_run import Host
from . import posterior
from .boltzmann import NoSpectra
from .box import NAMES, Box
from .expansion import Expansion, design
from .forms import Needs, Tables
from .posterior import Error

MOST_SCATTER, MOST_OUTSIDE = 0.15, 0.01  # in chi2, and as a share of the posterior
# After warm-up the bounds are tighter, so that the finished chain will meet those above.
_EARLY_SCATTER, _EARLY_OUTSIDE = 0.11, 0.003
_N_CHECKS, _N_SAMPLES = 20, 2000
_MOST_FITS = 5
_WINDOW, _MANY_OUTSIDE = 20_000, 0.5  # points that a sampler tries, and a share of them
_HEARTBEAT = 5.0  # seconds

Code = Callable[[Array], Tables]


class SpectraSource:
    """The spectra for any seven numbers, and the life of their expansion.

    Parameters
    ----------
    make_code
        Sets up the Boltzmann code for some spectra.
    recipe
        The options `code`, `extra_args` and `degree`.
    ranges, expands
        The options `box` and `expansion`.
    owner
        The component in whose name it speaks.

    Attributes
    ----------
    extrapolates
        Whether the expansion serves beyond its box too. Whoever sets this must check the samples.
    is_unwatched
        Whether a sampler is at work that will show its samples only at its end.
    is_held
        Whether the expansion is that of a finished run, and so may not change.
    """

    def __init__(
        self,
        make_code: Callable[[Needs], Code],
        recipe: Mapping[str, Any],
        ranges: Mapping[str, Any] | None,
        expands: bool,
        owner: HasLogger,
    ) -> None:
        self._make_code, self._ranges, self._expands = make_code, ranges or {}, expands
        self._recipe = json.loads(json.dumps(recipe, default=str))  # as a file would hold it
        self._owner, self._name = owner, str(recipe["code"])
        self.needs: Needs = {}
        self.expansion: Expansion | None = None
        self.extrapolates = self.is_unwatched = self.is_held = False
        self._recent: list[np.ndarray] = []
        self._host: Host | None = None
        self._code: Code | None = None
        self._is_ready = self._is_confirmed = self._has_warned = False
        self._n_fits = 0

    def take_up(self, host: Host | None, given: object) -> None:
        """Load the expansion of the chain that `host` goes on from, or else the one `given`."""
        self._host, own = host, None
        if not self._expands:
            return
        if host and host.earlier:
            own = host.earlier.path(SPECTRA)
            if host.verb == "minimize" and not own.exists():  # perhaps with a `post` block
                parent = [host.earlier, *host.earlier.parents()][-1].prefix
                own = host.earlier._replace(prefix=parent).path(SPECTRA)
            if host.verb in ("minimize", "post") and not own.exists():  # Spectra is new here
                own = None
        if own or isinstance(given, str | os.PathLike):
            given = Expansion.load(own or Path(str(given)))
        if not isinstance(given, Expansion | None):
            raise InputError(f"'expansion_file' is {given!r}. Give the path of a ROOT.{SPECTRA}.")
        for key in ("code", "extra_args"):
            if given and given.recipe[key] != self._recipe[key]:
                raise InputError(
                    f"The stored expansion was made with '{key}: {given.recipe[key]}'. Set that, "
                    "or start a new run without it."
                )
        self.expansion = given
        if host:  # a sampler's points are checked at its end, and those of a chain have been
            self.extrapolates = host.verb in ("sample", "minimize", "test") or bool(own)
            self.is_unwatched = host.verb == "sample"
            self.is_held = host.verb == "post" and bool(own)
            if host.verb == "post":  # here, since `post` may have no other use for this theory
                self._store()

    def need(self, needs: Needs) -> None:
        """From now on, give these spectra."""
        if needs != self.needs:
            self.needs, self._code, self._is_ready = needs, None, False

    def serve(self, model: Model) -> None:
        """Begin to work for `model`. Outside a run, the expansion waits for its first use."""
        self._model = model
        if not self.needs:
            return
        if self._expands and self.expansion is None:
            # Now, since within an evaluation its draws would overwrite the model's parameters.
            self._first_box = Box.of(self._ranges, posterior.first_box(model))
        if self._host and self._host.verb != "post":
            self._the_code()  # a run needs it at the latest for its check
        elif not (self.expansion and self.expansion.covers(self.needs)):
            self._the_code()
        if self._expands and self._host and self._host.verb != "test":
            self._get_ready(together=True)
            self._store()

    def _the_code(self) -> Code:
        self._code = self._code or self._make_code(self.needs)
        return self._code

    def __call__(self, numbers: Array) -> Tables:
        """The spectra for the `numbers` of `box.NAMES`. Raises `NoSpectra` if the code fails."""
        if not self.needs:
            return {}
        if self._expands:
            expansion = self._get_ready(together=False)
            outside = expansion.box.outside(numbers)
            if self.extrapolates and self.is_unwatched:
                self._watch(outside)
            if self.extrapolates or not outside.any():
                return expansion(numbers)
            if not self._has_warned:
                self._has_warned = True
                self._owner.log.warning(
                    "'%s' is outside the expansion's box, so %s itself is run at such points, "
                    "which is slow. If they are many, widen the option 'box'.",
                    NAMES[outside.argmax()],
                    self._name,
                )
        return self._the_code()(numbers)

    def _watch(self, outside: np.ndarray) -> None:
        """Speak early, since a long run may be killed before it is checked."""
        self._recent.append(outside)
        if len(self._recent) == _WINDOW:
            recent, self._recent = np.array(self._recent), []
            if (share := recent.any(axis=1).mean()) > _MANY_OUTSIDE:
                self._owner.log.warning(
                    "%.0f%% of the last %d points were outside the expansion's box, as in '%s'. "
                    "If that outlasts burn-in, the result will be refused: widen the option 'box'.",
                    100 * share,
                    _WINDOW,
                    NAMES[recent.sum(axis=0).argmax()],
                )

    def doubt(self, numbers: Array) -> str | None:
        """As `Spectra.doubt`, for the point with these `numbers`."""
        if not (self.expansion and self.extrapolates):
            return None
        box, outside = self.expansion.box, self.expansion.box.outside(numbers)
        if not outside.any():
            return None
        margin = np.maximum(box.high - box.low, np.abs(numbers - box.centre)) / 4
        ends = np.minimum(box.low, numbers - margin), np.maximum(box.high, numbers + margin)
        wider = Box(*np.where(outside, ends, box)).within(posterior.prior_limits(self._model))
        return (
            f"'{NAMES[outside.argmax()]}' is outside the box of the spectra's expansion, so their "
            f"chi2 is extrapolated. {self._remedy(wider, 3)}"
        )

    def _get_ready(self, together: bool) -> Expansion:
        if self.expansion is None:
            self.expansion = self._fit(self._first_box, self._recipe["degree"], together)
        elif not (self._is_ready or self.expansion.covers(self.needs)):
            self._owner.mpi_info("The stored expansion lacks some spectra, which are now added.")
            more = self._fit(self.expansion.box, self.expansion.recipe["degree"], together)
            self.expansion = self.expansion.extended_by(more)
        self._is_ready = True
        return self.expansion

    def _fit(self, box: Box, degree: int, together: bool) -> Expansion:
        self._n_fits += 1
        box = mpi.share(box) if together else box
        try:
            results = self._each(self._the_code(), design(box, degree), "Expanding", together)
        except NoSpectra as error:
            raise InputError(
                f"{error}\nThat point is in the expansion's box. Narrow the priors, or give "
                f"cobaya_ltb.Spectra narrower ranges than\n  {box.as_option()}"
            ) from None
        expansion = Expansion.fit(box, results, self._recipe | {"degree": degree})
        return mpi.share(expansion) if together else expansion

    def _each(
        self, function: Callable[[Array], Any], points: Array, task: str, together: bool = True
    ) -> list[Any]:
        """A slow `function` at all the `points`, shared out among processes that are `together`."""
        rank, size = (mpi.rank(), mpi.size()) if together else (0, 1)
        say = self._owner.mpi_info if together else self._owner.log.info
        say("%s the spectra: %d calls of %s.", task, len(points), self._name)
        own, results = points[rank::size], []
        began = spoke = time.monotonic()
        for done, point in enumerate(own, 1):
            results.append(function(point))
            if (now := time.monotonic()) - spoke > _HEARTBEAT and done < len(own):
                left = timedelta(seconds=math.ceil((now - began) / done * (len(own) - done)))
                say(
                    "%s: %d of %d calls. Time left: about %s.", task, done * size, len(points), left
                )
                spoke = now
        shares = mpi.allgather(results) if together else [results]
        return [shares[i % size][i // size] for i in range(len(points))]

    def _store(self) -> None:
        """Write the expansion beside the chain, once the run may write there."""
        if self.expansion and self._host and self._host.output and mpi.is_main_process():
            path, expansion = (
                staged_output.real_files(self._host.output).path(SPECTRA),
                self.expansion,
            )
            is_there = self._host.verb != "post" and self._host.earlier and not self._n_fits
            if not is_there:
                staged_output.on_commit(
                    self._host.output, lambda: replace_file(path, expansion.packed())
                )

    def _pooled(self, points: Array, weights: Array) -> tuple[Array, Array]:
        """Samples of all processes, of equal weight, and the seven numbers of each."""
        parts = mpi.allgather((points, weights))
        points, weights = (np.concatenate(each) for each in zip(*parts, strict=True))
        points = posterior.evenly(points, weights, _N_SAMPLES if len(points) > 1 else 1)
        return points, posterior.numbers_at(self._model, points.tolist())

    def _error(self, points: Array) -> Error:
        def chi2(point: Array, expands: bool) -> float:
            self._expands = expands
            try:
                return -2 * self._model.loglikes(point, return_derived=False, cached=False).sum()
            finally:
                self._expands = True

        chosen = posterior.evenly(points, np.ones(len(points)), min(_N_CHECKS, len(points)))
        differences = self._each(lambda x: chi2(x, False) - chi2(x, True), chosen, "Checking")
        return Error.of([-x for x in differences])

    def follow(self, points: Array, weights: Array) -> bool:
        """As `Spectra.follow`. All processes must call it."""
        if not (self._expands and self.needs) or self.is_held:
            return False
        points, numbers = self._pooled(points, weights)
        expansion = self._get_ready(together=True)
        degree = expansion.recipe["degree"]
        box = Box.around(numbers).within(posterior.prior_limits(self._model))
        if expansion.box.outside(numbers).any(axis=1).mean() > _EARLY_OUTSIDE:
            problem = _leaving(expansion.box, numbers)
            if self._n_fits >= _MOST_FITS:
                raise InputError(f"After {self._n_fits} fits, {problem}. {self._remedy(box, 3)}")
        elif (error := self._error(points)).scatter > _EARLY_SCATTER:
            problem = f"the expansion's chi2 scatters by {error.scatter:.2g} about {self._name}'s"
            if degree == 3:
                if error.scatter > 2 * MOST_SCATTER:
                    raise InputError(f"Even at degree 3, {problem}. {self._remedy(box, 4)}")
                return False  # the finished chain will tell
            degree = 3
        else:
            return False
        self._owner.mpi_info(
            "After warm-up, %s. It is fitted anew, and warm-up begins again. To start there next "
            "time, give cobaya_ltb.Spectra\n  degree: %d\n  %s",
            problem,
            degree,
            box.as_option(),
        )
        self.expansion = self._fit(box, degree, together=True)
        self._store()
        return True

    def _remedy(self, box: Box, degree: int) -> str:
        if degree > 3:
            return (
                "Run anew, with narrower priors or more data; or with "
                "'expansion: false', which takes seconds a step."
            )
        return (
            "Run anew, with these options of cobaya_ltb.Spectra in place of any "
            f"'expansion_file':\n    degree: {degree}\n    {box.as_option()}"
        )

    def confirm(self, points: Array, weights: Array) -> None:
        """As `Spectra.confirm`. All processes must call it."""
        if not (self._expands and self.needs):
            return
        self._is_confirmed = True
        points, numbers = self._pooled(points, weights)
        expansion = self._get_ready(together=True)
        degree, outside = expansion.recipe["degree"], expansion.box.outside(numbers).any(axis=1)
        limits = posterior.prior_limits(self._model)
        if len(points) == 1:  # a best fit, which shows no width
            shift = numbers[0] - expansion.box.centre
            box = Box(*(np.array(expansion.box) + shift)).within(limits)
        else:
            box = Box.around(numbers).within(limits)
        if outside.mean() > MOST_OUTSIDE:
            problem = _leaving(expansion.box, numbers)
            raise InputError(f"Do not use this result: {problem}. {self._remedy(box, 3)}")
        if self.is_held:
            return
        error = self._error(points)
        found = (
            f"on {error.n_samples} samples of this posterior, the expansion's chi2 scatters by "
            f"{error.scatter:.3f} about {self._name}'s, with a mean of {error.mean:+.3f}"
        )
        if error.scatter > MOST_SCATTER:
            raise InputError(
                f"Do not use this result: {found}. That is over {MOST_SCATTER}. "
                + self._remedy(box, degree + 1)
            )
        self._owner.mpi_info(
            "Checked: %s. %.2f%% of the posterior is outside the box.", found, 100 * outside.mean()
        )

    def confirm_sampler(self, sampler: Any) -> None:
        """`confirm` the result of any other sampler than PCN. All processes must call it."""
        if self._is_confirmed or not self._host or self._host.verb not in ("sample", "minimize"):
            return
        names = list(self._model.parameterization.sampled_params())
        points, weights = posterior.samples_of(sampler, names)
        if any(mpi.allgather(len(points))):
            self.confirm(points, weights)
        elif self._expands:
            self._owner.mpi_warning("The sampler offers no samples, so the expansion is unchecked.")


def _leaving(box: Box, numbers: Array) -> str:
    outside = box.outside(numbers)
    names = [name for name, share in zip(NAMES, outside.mean(axis=0), strict=True) if share]
    return (
        f"{outside.any(axis=1).mean():.1%} of the posterior is outside the box of the spectra's "
        f"expansion, in {', '.join(names)}"
    )
