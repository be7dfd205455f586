"""Why a model makes no acceptable spacetime."""

from enum import IntEnum

# A kernel's status: OK, or a `Reason` as a plain integer, since compiled code cannot raise one.
(
    OK,
    DENSITY,
    EXPANSION,
    CAUSTIC,
    NO_BANG,
    TOO_YOUNG,
    CUT_OFF,
    SHELL_CROSSING,
    SHELL_BANG,
    UNRESOLVED,
    EQUATOR,
    NOT_FINITE,
    EARLY_DARK_ENERGY,
) = range(13)


class Reason(IntEnum):
    """Why a spacetime is rejected. A run's log counts each reason by its name.

    See "Rejections" in docs/method.md.

    Attributes
    ----------
    negative_density
        rho <= 0 on the light cone.
    negative_expansion
        H <= 0 on the light cone, or a shell that must be expanding has turned round.
    caustic
        The light cone refocuses to D = 0 before z_max.
    no_big_bang
        A shell has no big bang, and so no age.
    too_young
        The age is below the theory's `t_star`.
    cut_off_too_early
        Today's data do not fix the spacetime back to `t_star`.
    shell_crossing
        Shells of dust cross.
    singular_shell
        A shell meets its big bang or crunch.
    unresolved
        The functions are too rough or too extreme to resolve.
    equator
        The light cone reaches the largest sphere of a closed space.
    not_finite
        A density profile is NaN or infinite at some radius.
    early_dark_energy
        w + wa is above 0, so that dark energy dominates the early universe.
    """

    negative_density = DENSITY
    negative_expansion = EXPANSION
    caustic = CAUSTIC
    no_big_bang = NO_BANG
    too_young = TOO_YOUNG
    cut_off_too_early = CUT_OFF
    shell_crossing = SHELL_CROSSING
    singular_shell = SHELL_BANG
    unresolved = UNRESOLVED
    equator = EQUATOR
    not_finite = NOT_FINITE
    early_dark_energy = EARLY_DARK_ENERGY

    @property
    def cause(self) -> str:
        """What went wrong, as a phrase for a message."""
        return _EXPLANATIONS[self][0]

    @property
    def remedy(self) -> str:
        """What a user can change to make it rarer, as a phrase for a message."""
        return _EXPLANATIONS[self][1]


_EXPLANATIONS = {
    DENSITY: (
        "rho <= 0 on the light cone",
        "lower the prior's amplitude or depth, or use the lognormal prior",
    ),
    EXPANSION: (
        "H <= 0 on the light cone, so that redshift does not grow along it",
        "use milder functions, or pick points on the cone by v",
    ),
    CAUSTIC: (
        "the light cone refocuses to D = 0 before z_max",
        "lower z_max or the density, and check the units of H and rho",
    ),
    NO_BANG: ("a shell has no big bang, and so no age", "lower omlh2 or raise the density"),
    TOO_YOUNG: ("the age t0 is below t_star", "lower t_star or set it to null"),
    CUT_OFF: (
        "the cut-off W reaches the centre later than t_star",
        "raise t_star or z_max, or set t_star to null",
    ),
    SHELL_CROSSING: (
        "shells of dust cross",
        "keep nearer to today's cone (raise t_star or set it to null) or use milder functions",
    ),
    SHELL_BANG: (
        "a shell meets its big bang or crunch",
        "keep nearer to today's cone (raise t_star or set it to null)",
    ),
    UNRESOLVED: (
        "the functions are too rough or too extreme to resolve",
        "smooth them and check their units",
    ),
    EQUATOR: (
        "the light cone reaches the equator of a closed space, where r ends",
        "lower z_max or the positive curvature",
    ),
    NOT_FINITE: (
        "the contrast is NaN or infinite at some radius",
        "define it from r = 0 to 30,000 Mpc, with np.where if need be, or narrow the priors",
    ),
    EARLY_DARK_ENERGY: (
        "w + wa > 0, so that dark energy dominates the early universe",
        "lower the upper end of either prior",
    ),
}


class Rejection(ValueError):
    """The parameters are valid numbers, but give a spacetime that is singular or out of reach.

    A theory that meets or raises one gives that point zero probability, counts the reason, and goes
    on. An `InputError`, in contrast, stops the run.

    Parameters
    ----------
    reason
        The member of `Reason` that fits best.

    Attributes
    ----------
    reason : Reason
        The same. The message gives its name, cause and remedy.

    Examples
    --------
    In a theory, ``raise Rejection(Reason.negative_density)``. To find out why a model fails:

    >>> from cobaya_ltb.geometry import Reason, Rejection, lambda_void
    >>> try:
    ...     lambda_void(depth=1.5)
    ... except Rejection as rejection:
    ...     print(rejection.reason is Reason.negative_density)
    True
    """

    def __init__(self, reason: int) -> None:
        super().__init__(reason)
        self.reason = Reason(reason)

    def __str__(self) -> str:
        return f"{self.reason.name}: {self.reason.cause}. Remedy: {self.reason.remedy}."


def require(status: int) -> None:
    """Raise the rejection that a kernel's status stands for, if any."""
    if status != OK:
        raise Rejection(status)
