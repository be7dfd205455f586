"""A Lambda-LTB spacetime, solved from its data on today's light cone."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, number, positive
from ..numerics import Array
from . import observables
from .cone import ConeSolver, Fields
from .grid import ORDER, Grid
from .off_centre.view import TracedView, View
from .rays import STEP, Ray, earlier_ray, motion_on_cone, todays_ray
from .rejection import EXPANSION, NO_BANG, SHELL_CROSSING, Rejection, require
from .shells import AGE_STEP, Motion, advance_all, age
from .splines import as_vector, checked_tables, log_spline
from .surfaces import Cone, Slice, cone_at, slice_at
from .units import C_KM_S, HUBBLE, LENGTH, TIME

TOLERANCE = 1e-10
PANEL_WIDTH = 0.25
LOCAL_GROUP_SPEED = 620.0  # km/s, against the CMB
_POINTS_PER_PANEL = 200
_MIN_WIDTH = 1e-5
_SLACK = 1e-6  # a point this close to an end, the solver's own error, counts as the end


class Spacetime:
    """A spherical universe of dust and Lambda, solved from H(z) and rho(z) on today's light cone.

    The observer is at the centre. Both functions are interpolated by splines: for an error of 1e-6,
    give about 20 rows across the narrowest feature. The equations are in "Today's light cone" in
    docs/method.md. For a model that is given by radius, use `lambda_ltb` instead.

    Parameters
    ----------
    z
        Increasing redshifts, from exactly 0 to at most 100. The last is `z_max`.
    H
        The expansion rate along the line of sight at each z, in km/s/Mpc.
    rho
        The matter density at each z, in units of the critical density for 100 km/s/Mpc. So rho(0)
        is Omega_m h^2, and in FLRW rho = Omega_m h^2 (1 + z)^3.
    omlh2
        Omega_Lambda h^2.

    Attributes
    ----------
    t0 : float
        The age of the centre today, in Gyr.
    z_max : float
        The redshift of the last shell.
    omlh2 : float
        As given.
    grid : Grid
        The solver's nodes in ln(1 + z).
    fields : Fields
        The solution at those nodes, in internal units. `cone` gives it in the usual ones.

    Raises
    ------
    Rejection
        If H or rho is not positive, the cone refocuses, the centre has no big bang, or the
        functions are too rough to resolve.
    InputError
        If the tables differ in length or are not finite, or z is not as above.

    Examples
    --------
    Flat LCDM with H0 = 70 and Omega_m = 0.3:

    >>> z = np.linspace(0, 2, 200)
    >>> rho = 0.147 * (1 + z) ** 3
    >>> lcdm = Spacetime(z, 100 * np.sqrt(rho + 0.343), rho, omlh2=0.343)
    >>> round(lcdm.t0, 3), lcdm.cone(z=[1]).D.round(1).tolist()
    (13.467, [1651.9])
    """

    def __init__(self, z: ArrayLike, H: ArrayLike, rho: ArrayLike, omlh2: float) -> None:
        z, H, rho = checked_tables(z, H, rho)
        x = np.log1p(z)
        log_H, log_rho = log_spline(x, H / HUBBLE), log_spline(x, rho)
        # Start with no more rows to a panel than it has nodes, so that no feature is stepped over.
        grid = Grid.even(x[-1], PANEL_WIDTH)
        while len(grid.widths) < 256:
            crowded = (np.diff(np.searchsorted(x, grid.edges)) > 4 * ORDER) & (grid.widths > 1e-3)
            if not crowded.any():
                break
            grid = grid.split(crowded)
        self._adapt(lambda x: np.array([log_H(x), log_rho(x)]), grid, omlh2, TOLERANCE)

    @classmethod
    def from_logs(
        cls, logs: Callable[[Array], Array], grid: Grid, omlh2: float, tolerance: float = TOLERANCE
    ) -> "Spacetime":
        """The spacetime of functions, not tables, in internal units.

        Parameters
        ----------
        logs
            Takes an array of x = ln(1 + z), and returns the rows ln(H / 100 km/s/Mpc) and ln rho.
        grid
            The panels in x to start from. They are halved as needed.
        omlh2
            Omega_Lambda h^2.
        tolerance
            The relative error to aim for.

        Raises
        ------
        Rejection
            As `Spacetime` does.
        """
        self = cls.__new__(cls)
        self._adapt(logs, grid, omlh2, tolerance)
        return self

    @classmethod
    def from_fields(
        cls, grid: Grid, fields: Fields, omlh2: float, t0: float | None = None
    ) -> "Spacetime":
        """The spacetime of a cone that `ConeSolver` has already solved.

        Parameters
        ----------
        grid, fields
            The solver's grid, and its solution at the nodes.
        omlh2
            The Omega_Lambda h^2 with which it was solved.
        t0
            The age in Gyr, if it is known. Otherwise it is computed.

        Raises
        ------
        Rejection
            If the centre has no big bang.
        """
        self = cls.__new__(cls)
        self._adopt(grid, fields, omlh2, t0)
        return self

    def _adapt(
        self, logs: Callable[[Array], Array], grid: Grid, omlh2: float, tolerance: float
    ) -> None:
        omlh2 = number("omlh2", omlh2)
        solved = []

        def solution(grid: Grid) -> Array:
            with np.errstate(over="ignore"):
                H, rho = np.exp(logs(grid.x))
            status, fields = ConeSolver(grid).solve(H, rho, omlh2)
            require(status)
            solved.append(fields)
            # Relative to each panel's largest value, with a floor for fields that cross zero.
            panels = fields.rows.reshape(len(fields.rows), -1, ORDER)
            size = np.abs(panels).max(axis=2, keepdims=True)
            return panels / (size + 1e-2 * size.max(axis=1, keepdims=True) + 1e-300)

        grid = grid.refined(lambda grid: logs(grid.x), tolerance, _MIN_WIDTH)
        grid = grid.refined(solution, 10 * tolerance, _MIN_WIDTH)
        self._adopt(grid, solved[-1], omlh2)

    def _adopt(self, grid: Grid, fields: Fields, omlh2: float, t0: float | None = None) -> None:
        self.grid, self.fields, self.omlh2 = grid, fields, omlh2
        self.z_max = math.expm1(grid.edges.item(-1))
        self.t0 = t0 or TIME * age(fields.H.item(0), fields.rho.item(0), omlh2, AGE_STEP)
        if not math.isfinite(self.t0):
            raise Rejection(NO_BANG)
        self._last_ray: tuple[float, Ray] | None = None

    @cached_property
    def _r(self) -> Array:
        return LENGTH * np.exp(self.grid.x) * self.grid.x * self.fields.D_over_x

    @property
    def r_reach(self) -> float:
        """The largest r = (1 + z) D on today's cone, in Mpc. No shell beyond it is known."""
        return float(self._r.max())

    @property
    def dust(self) -> "Spacetime":
        """This spacetime; or if dark energy evolves, a model with Lambda for its velocities."""
        return self

    def up_to(self, z_max: float) -> "Spacetime":
        """The same spacetime, ended at a lower redshift.

        The probes take the last shell as the exterior, so their values can change.

        Parameters
        ----------
        z_max
            The redshift of the new last shell.

        Raises
        ------
        InputError
            If it is beyond this spacetime's `z_max`.
        """
        x_max = math.log1p(_within("z", z_max, self.z_max, "this spacetime")[0])
        return self.on(self.grid.between(0, x_max))

    def on(self, grid: Grid) -> "Spacetime":
        """The same spacetime at the nodes of another grid.

        Parameters
        ----------
        grid
            It must end by `z_max`.
        """
        return Spacetime.from_fields(grid, self.fields.at(self.grid, grid.x), self.omlh2, self.t0)

    def cone(
        self, w: float | None = None, z: ArrayLike | None = None, v: ArrayLike | None = None
    ) -> Cone:
        """What an observer at the centre sees, today or at an earlier time.

        See "Today's light cone" and "Inside the cone" in docs/method.md.

        Parameters
        ----------
        w
            The observer's time, as the age of the centre in Gyr, up to `t0`. By default, today.
        z
            The points, by their redshift on that cone.
        v
            Or the points by their affine distance, in Mpc. With neither, the solver's nodes.

        Returns
        -------
        The `Cone` at those points.

        Raises
        ------
        Rejection
            If an earlier cone meets a singular shell or lies wholly beyond the cut-off W; or if
            `z` is given and redshift does not grow along the cone.
        InputError
            If `w` or a point is out of range, or both `z` and `v` are given.
        """
        ray = self._ray(w)
        if z is not None and v is not None:
            raise InputError("Pick points on a cone by z or by v, not both.")
        if z is not None:
            if ray.b_dot.min() <= 0:
                raise Rejection(EXPANSION)
            x = np.log1p(_within("z", z, math.expm1(ray.log_u[-1]), "this cone"))
            if ray.grid is not self.grid:
                x = ray.grid.invert(ray.log_u, x)
        elif v is not None:
            x = ray.grid.invert(ray.v, _within("v", v, LENGTH * ray.v[-1], "this cone") / LENGTH)
        else:
            x = _distinct(ray.grid)
        return cone_at(ray, x, self.grid, self.fields, self.t0, self.omlh2)

    def _ray(self, w: float | None) -> Ray:
        if w is None or abs(number("w", w) - self.t0) <= 1e-8 * self.t0:
            return todays_ray(self.grid, self.fields)
        if not 0 < w < self.t0:
            raise InputError(f"w is {w:g} Gyr. Choose it between 0 and the age, {self.t0:.6g} Gyr.")
        if self._last_ray is None or self._last_ray[0] != w:
            since_today = (w - self.t0) / TIME
            self._last_ray = w, earlier_ray(self.grid, self.fields, self.omlh2, since_today)
        return self._last_ray[1]

    def seen_from(self, r: float, tolerance: float = 1e-7) -> View:
        """What an observer off the centre sees today, in any direction.

        Beyond the last shell the universe is the FLRW model that continues it. See "Rays" in
        docs/off_centre_method.md.

        Parameters
        ----------
        r
            The observer's shell, by its (1 + z) D on the centre's cone, in Mpc, up to `r_reach`.
        tolerance
            The relative error in D to aim for, from 1e-10 to 1e-3. Where a jump in the density puts
            a kink in D, the error may reach 1e-3.

        Returns
        -------
        A `View`, with distances, the CMB's temperature and the observer's speed.

        Raises
        ------
        Rejection
            If a ray meets a singular shell or a caustic, if redshift stops growing along it, or if
            the sky is too finely structured to resolve.
        InputError
            If `r` or `tolerance` is out of range.

        Examples
        --------
        >>> from cobaya_ltb.geometry import lambda_void
        >>> view = lambda_void(depth=0.2, radius=300).seen_from(r=100)
        >>> round(view.speed), view.distance(0.05, cos_theta=[1, -1]).round(1).tolist()
        (229, [195.2, 200.5])
        """
        if not 0 <= number("r", r) <= self.r_reach:
            raise InputError(
                f"The offset r = {r:g} Mpc is not between the centre and the last shell, at "
                f"{self.r_reach:.0f} Mpc. Choose an offset in that range, or raise z_max."
            )
        x = self.grid.invert(self._r, np.array([float(r)])).item()
        tolerance = number("tolerance", tolerance, 1e-10, 1e-3)
        return TracedView(self.grid, self.fields, self.omlh2, x, tolerance)

    def slice(self, t: float, r: ArrayLike | None = None) -> Slice:
        """The metric, density and expansion rates of shells at one time.

        See "Inside the cone" in docs/method.md.

        Parameters
        ----------
        t
            The time, counted from the centre's bang, in Gyr. Today is `t0`.
        r
            The shells, by their (1 + z) D on today's cone, in Mpc, up to `r_reach`. Where that
            folds over, the innermost shell is taken. By default, the solver's nodes.

        Returns
        -------
        The `Slice` of those shells.

        Raises
        ------
        Rejection
            If on the way from today's cone to t shells cross, or one meets its bang or crunch.
        InputError
            If `t` is not a finite number, or `r` is out of range.
        """
        x, shells, motion, status = self._move(t, r)
        require(status)
        return slice_at(x, shells, motion, float(t), self.r_max(t), self.t0, self.omlh2)

    def mean_density(self, t: float, r: ArrayLike) -> Array:
        """The mass inside each shell over (4 pi / 3) R^3, with R its areal radius.

        See "The density contrast" in docs/method.md.

        Parameters
        ----------
        t
            The time, counted from the centre's bang, in Gyr. Today is `t0`.
        r
            The shells, by their (1 + z) D on today's cone, in Mpc, up to `r_reach`. Where that
            folds over, the innermost shell is taken.

        Returns
        -------
        One value for each r, in the unit of rho.

        Raises
        ------
        Rejection
            If on the way from today's cone to t a shell meets its bang or crunch.
        InputError
            If `t` is not a finite number, or `r` is out of range.
        """
        _, shells, motion, status = self._move(t, r)
        if status != SHELL_CROSSING:
            require(status)
        return shells.mean_rho / motion.a**3

    def contrast(self, r: ArrayLike, background: float | None = None) -> Array:
        """Today's mean density inside each sphere, over that of a background, less 1.

        This is the contrast of `contrast_at`, of the report and of `judge`. See "The density
        contrast" in docs/method.md.

        Parameters
        ----------
        r
            The spheres, by their r = (1 + z) D on today's cone, in Mpc.
        background
            The r in Mpc of the sphere to compare with. By default it is the last shell's, at z_max.

        Returns
        -------
        The contrast at each r. It is NaN where the cone does not reach either sphere, or one has
        collapsed by today.

        Raises
        ------
        InputError
            If a radius is negative or not finite.
        """
        radii = as_vector("r", r) / LENGTH
        if radii.min(initial=0) < 0:
            raise InputError("A radius 'r' is negative. Give radii in Mpc, from 0.")
        outer = None if background is None else positive("background", background) / LENGTH
        return observables.contrast(self.grid, self.fields, self.omlh2, radii, outer)

    def radius_of_speed(self, speed: float = LOCAL_GROUP_SPEED) -> float:
        """How far out the dust first moves against the CMB at more than some speed.

        An observer there would see a CMB dipole of that speed, so this estimates how near the
        centre we must be. It needs a simultaneous big bang. See "How near the centre must we be" in
        docs/voids.md.

        Parameters
        ----------
        speed
            In km/s, outwards or inwards. By default it is the Local Group's.

        Returns
        -------
        The r = (1 + z) D in Mpc at which `velocity` on today's cone first reaches `speed` in size,
        or inf if it never does by `z_max`.

        Raises
        ------
        Rejection
            If the last shell, which stands for the CMB's frame, collapses before today.
        InputError
            If `speed` is not a positive number.
        """
        limit = positive("speed", speed) / C_KM_S
        velocity = observables.velocity(self.grid, self.fields, self.omlh2)
        # A peak that just passes the limit may lie between the nodes.
        x = np.linspace(self.grid.edges[:-1], self.grid.edges[1:], _POINTS_PER_PANEL).T.ravel()
        speeds = np.abs(self.grid.interpolate(velocity[None], x)[0])
        if not (first := int((speeds > limit).argmax())):
            return math.inf
        around = slice(first - 1, first + 1)
        radii = self.grid.interpolate(self._r[None], x[around])[0]
        return float(np.interp(limit, speeds[around], radii))

    def r_max(self, t: float) -> float:
        """How far the slice at one time lies inside today's light cone.

        Parameters
        ----------
        t
            The time, counted from the centre's bang, in Gyr.

        Returns
        -------
        The r in Mpc of the shell that we see as it was at t, or of the last shell if t is earlier.
        """
        x = self.grid.invert(self.fields.lookback, np.array([(self.t0 - t) / TIME]))
        return float(self.grid.interpolate(self._r[None], x)[0, 0])

    def _move(self, t: float, r: ArrayLike | None) -> tuple[Array, Fields, Motion, int]:
        if r is None:
            x = _distinct(self.grid)
        else:
            x = self.grid.invert(self._r, _within("r", r, self.r_reach, "the data's reach"))
        shells = self.fields.at(self.grid, x)
        dt = (number("t", t) - self.t0) / TIME + shells.lookback
        motion = motion_on_cone(shells)
        status = advance_all(motion, shells.mean_rho, shells.rho, self.omlh2, dt, STEP)
        return x, shells, motion, status


def _distinct(grid: Grid) -> Array:
    """The nodes, with each edge once."""
    return np.append(grid.x.reshape(-1, ORDER)[:, :-1], grid.edges[-1])


def _within(name: str, values: ArrayLike, end: float, region: str) -> Array:
    points = as_vector(name, values)
    outside = (points < 0) | (points > end * (1 + _SLACK))
    if outside.any():
        raise InputError(
            f"{name} = {points[outside][0]:g} is outside {region}. Keep {name} between 0 and "
            f"{name}_max = {end:.7g}, or solve to a higher redshift."
        )
    return np.minimum(points, end)
