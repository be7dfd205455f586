"""Light rays from an observer off the centre, traced backwards in time, in internal units.

A fan of rays advances together in ln(1 + z), by adaptive steps of the Dormand-Prince rule. psi is
the angle between the backward ray and the outward radius, and a prime is d/d(affine distance).
"Rays" in docs/off_centre_method.md has the equations.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.integrate import RK45

from ...numerics import Array, compiled
from ..cone import Fields
from ..grid import BARYCENTRIC, NODES, ORDER, Grid
from ..rejection import CAUSTIC, EXPANSION, OK, SHELL_BANG, UNRESOLVED
from ..shells import advance

# The state of a ray: the time from today, x cos(psi), x sin(psi), D, D', and the shear times D^2.
N_STATES = 6
TIME, OUTWARD, SIDEWAYS, DISTANCE, D_PRIME, SHEAR = range(N_STATES)
# What `observe` finds on a ray.
N_SEEN = 6
SEEN_D, SEEN_H, SEEN_RHO, SEEN_ACROSS, SEEN_ALONG, SEEN_VELOCITY = range(N_SEEN)

TOO_FEW_RAYS = -1  # a status of `trace`
KINK_TOLERANCE = 1e-3  # across a kink, more rays help only slowly
MARGIN = 0.02  # in ln(1 + z) beyond z_max, which leaves room for a change of frame

_STAGES = np.vstack([np.pad(RK45.A, ((0, 0), (0, 1))), RK45.B])
_ERROR, _DENSE = np.array(RK45.E), np.array(RK45.P)
N_POWERS = _DENSE.shape[1] + 1
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP, _MAX_TRIALS = 0.01, 0.4, 1e-11, 20_000
_NARROWEST = 0.003  # in x: a lone feature below about this width can be stepped over
_LAST_SCATTERING = 7.0  # in ln(1 + z)


class Shells(NamedTuple):
    """The shells of a spacetime, as the kernels read them.

    Attributes
    ----------
    edges
        Those of the panels in x.
    table
        At each node of the centre's cone: H, H_perp, rho, m, the look-back time, D / x and G.
    L
        Omega_Lambda h^2.
    step
        The time step of a shell, as a fraction of its dynamical time.
    """

    edges: Array
    table: Array
    L: float
    step: float

    @classmethod
    def of(cls, grid: Grid, fields: Fields, L: float, tolerance: float) -> "Shells":
        """From the `fields` on a `grid`, with a step that keeps a shell within `tolerance`."""
        G = fields.D_prime / grid.u + grid.x * fields.D_over_x * fields.H_perp
        rows = fields.H, fields.H_perp, fields.rho, fields.mean_rho, fields.lookback
        return cls(grid.edges, np.array([*rows, fields.D_over_x, G]).T.copy(), L, tolerance**0.25)


@compiled
def _shell(edges: Array, table: Array, x: float) -> tuple[float, ...]:
    """A row of the table at any x. Beyond the last shell, it is the FLRW model of that shell."""
    if not x < edges[-1]:
        H_perp, m = table[-1, 1], table[-1, 3]
        return H_perp, H_perp, m, m, table[-1, 4], table[-1, 5], table[-1, 6]
    low, high = 0, len(edges) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if edges[middle] <= x else (low, middle)
    s = (x - edges[low]) / (edges[high] - edges[low])
    H = H_perp = rho = m = lookback = D_over_x = G = norm = 0.0
    for j in range(ORDER):
        weight, n = BARYCENTRIC[j] / (s - NODES[j] + 1e-100), low * ORDER + j
        norm += weight
        H += weight * table[n, 0]
        H_perp += weight * table[n, 1]
        rho += weight * table[n, 2]
        m += weight * table[n, 3]
        lookback += weight * table[n, 4]
        D_over_x += weight * table[n, 5]
        G += weight * table[n, 6]
    k = 1 / norm
    return k * H, k * H_perp, k * rho, k * m, k * lookback, k * D_over_x, k * G


@compiled
def _polar(outward: float, sideways: float) -> tuple[float, float, float]:
    """x, cos(psi) and sin(psi)."""
    x = math.sqrt(outward * outward + sideways * sideways)
    return (x, outward / x, sideways / x) if x > 0 else (0.0, 1.0, 0.0)


@compiled
def _slopes(shells: Shells, log_u: float, y: Array, out: Array, rate: Array) -> int:
    """Fill `out` with dy / d ln(1 + z) of each ray, and `rate` with the H along it."""
    edges, table, L, step = shells
    u = math.exp(log_u)
    for n in range(len(y)):
        x, cos, sin = _polar(y[n, OUTWARD], y[n, SIDEWAYS])
        H0, H_perp0, rho0, m, lookback, D_over_x, G = _shell(edges, table, x)
        lag = y[n, TIME] + lookback
        a, a_dot, b, b_dot, status = advance(1.0, H_perp0, 1.0, H0, m, rho0, L, lag, step)
        if status != OK:
            return status
        over_a, over_b = 1 / a, 1 / b
        H_perp, excess = a_dot * over_a, b_dot * over_b - a_dot * over_a
        rate[n], D = H_perp + excess * cos * cos, y[n, DISTANCE]
        if not rate[n] > 0:
            return EXPANSION
        if D < 0:
            return CAUSTIC
        ds = 1 / rate[n]
        radial, turning = H0 * over_b * cos, (G * over_a / D_over_x + x * cos * excess) * sin
        rho, mean_rho = rho0 * over_a * over_a * over_b, m * over_a * over_a * over_a
        from_shear = y[n, SHEAR] ** 2 / (u * D * D * D) if D > 0 else 0.0
        out[n, TIME] = -ds
        out[n, OUTWARD] = ds * (radial * cos + turning * sin)
        out[n, SIDEWAYS] = ds * (radial * sin - turning * cos)
        out[n, DISTANCE] = ds * y[n, D_PRIME] / u
        out[n, D_PRIME] = -ds * (1.5 * u * rho * D + from_shear)
        out[n, SHEAR] = -ds * 1.5 * u * (mean_rho - rho) * (sin * D) ** 2
    return OK


@compiled
def _step(shells: Shells, log_u: float, h: float, y: Array, k: Array, end: Array) -> float:
    """Fill the stages `k` after the first, and `end`. Return the error, or minus a bad status."""
    rate = np.empty(len(y))
    for stage in range(1, len(k)):
        fraction = 0.0
        end[:] = y
        for j in range(stage):
            fraction += _STAGES[stage, j]
            _add(end, h * _STAGES[stage, j], k[j])
        status = _slopes(shells, log_u + fraction * h, end, k[stage], rate)
        if status != OK:
            return -float(status)
    errors, worst = np.zeros_like(y), 1e-300
    for j in range(len(k)):
        _add(errors, h * _ERROR[j], k[j])
    for n in range(len(y)):
        D = end[n, DISTANCE]
        worst = max(worst, abs(errors[n, TIME]) * rate[n], abs(errors[n, DISTANCE]) / D)
        worst = max(worst, abs(errors[n, D_PRIME]) * math.exp(-log_u))
        if math.hypot(end[n, OUTWARD], end[n, SIDEWAYS]) < shells.edges[-1]:  # else it is moot
            worst = max(worst, abs(errors[n, OUTWARD]), abs(errors[n, SIDEWAYS]))
    return worst


@compiled
def _add(total: Array, factor: float, term: Array) -> None:
    flat_total, flat_term = total.ravel(), term.ravel()
    for i in range(len(flat_total)):
        flat_total[i] += factor * flat_term[i]


@compiled
def _longest_step(edges: Array, innermost: float, outermost: float) -> float:
    """No ray may leap over a panel, whose width is that of the features in it."""
    longest = _LONGEST_STEP
    for j in range(len(edges) - 1):
        gap = max(edges[j] - outermost, innermost - edges[j + 1], 0.0)
        longest = min(longest, gap + max(2 * (edges[j + 1] - edges[j]), _NARROWEST))
    return longest


@compiled
def _angular_error(tails: Array, y: Array) -> float:
    """The sum of the last terms of the series for D, over D."""
    total = 0.0
    for row in range(len(tails)):
        term = 0.0
        for n in range(len(y)):
            term += tails[row, n] * y[n, DISTANCE]
        total += abs(term)
    return total / y[len(y) // 2, DISTANCE]


@compiled
def trace(
    shells: Shells, x: float, cosines: Array, tails: Array, tolerance: float, allowed: float
) -> tuple[int, Array, Array]:
    """Follow rays from today, until all have left the last shell and passed its redshift.

    Parameters
    ----------
    shells, x
        The spacetime, and the observer's shell.
    cosines
        Of each ray's angle from the direction of the centre.
    tails
        The matrix from values on the rays to the last terms of their series in that cosine.
    tolerance, allowed
        The relative errors to allow in one step, and in that series.

    Returns
    -------
    A status, which is `TOO_FEW_RAYS` or one for `require`; the ends of the steps in ln(1 + z); and
    the states as polynomials in the fraction of each step, indexed [step, power, ray, state].
    """
    y, x_max = np.zeros((len(cosines), N_STATES)), shells.edges[-1]
    y[:, OUTWARD], y[:, SIDEWAYS], y[:, D_PRIME] = -x * cosines, x * np.sqrt(1 - cosines**2), 1.0
    k, end = np.empty((len(_ERROR), *y.shape)), np.empty_like(y)
    ends, steps = np.zeros(33), np.zeros((32, N_POWERS, *y.shape))
    status = _slopes(shells, 0.0, y, k[0], np.empty(len(y)))
    count, h, innermost, outermost, obstacle = 0, _FIRST_STEP, x, x, UNRESOLVED
    for _ in range(_MAX_TRIALS if status == OK else 0):
        h = min(h, _longest_step(shells.edges, innermost, outermost))
        error = _step(shells, ends[count], h, y, k, end)
        if not 0 < error <= tolerance:  # a stage may meet an obstacle that the ray itself does not
            obstacle = int(-error) if error < 0 else obstacle
            h *= max(0.2, 0.8 * (tolerance / error) ** 0.2) if error > 0 else 0.3
            status = obstacle
            if h < _SHORTEST_STEP:
                break
            continue
        if count == len(steps):
            ends, steps = np.append(ends, ends[1:]), np.concatenate((steps, np.zeros_like(steps)))
        steps[count, 0] = y
        for power in range(1, N_POWERS):
            for j in range(len(k)):
                _add(steps[count, power], h * _DENSE[j, power - 1], k[j])
        y[:], k[0], ends[count + 1] = end, k[-1], ends[count] + h
        count += 1
        h *= min(4.0 if status == OK else 1.0, 0.9 * (tolerance / error) ** 0.2)
        status, labels = OK, np.hypot(y[:, OUTWARD], y[:, SIDEWAYS])
        innermost, outermost = labels.min(), labels.max()
        if _angular_error(tails, y) > (allowed if outermost < x_max else KINK_TOLERANCE):
            status = TOO_FEW_RAYS
        elif ends[count] > _LAST_SCATTERING:
            status = SHELL_BANG
        elif innermost < x_max or ends[count] < x_max + MARGIN:
            continue
        break
    else:
        status = status or UNRESOLVED
    return status, ends[: count + 1], steps[:count]


@compiled
def _place(ends: Array, log_u: float) -> tuple[int, float]:
    """The step that holds this ln(1 + z), and the fraction of it."""
    step = min(max(int(np.searchsorted(ends, log_u)) - 1, 0), len(ends) - 2)
    return step, (log_u - ends[step]) / (ends[step + 1] - ends[step])


@compiled
def _state(steps: Array, step: int, s: float, ray: int, state: int) -> float:
    value = 0.0
    for power in range(N_POWERS - 1, -1, -1):
        value = value * s + steps[step, power, ray, state]
    return value


@compiled
def distances(ends: Array, series: Array, log_u: Array, cosines: Array) -> Array:
    """D at each (ln(1 + z), cosine), from its Chebyshev `series`, indexed [step, power, term]."""
    out = np.empty(len(log_u))
    for i in range(len(out)):
        step, s = _place(ends, log_u[i])
        total, chebyshev, before = 0.0, 1.0, cosines[i]
        for term in range(series.shape[2]):
            value = 0.0
            for power in range(N_POWERS - 1, -1, -1):
                value = value * s + series[step, power, term]
            total += value * chebyshev
            chebyshev, before = 2 * cosines[i] * chebyshev - before, chebyshev
        out[i] = total
    return out


@compiled
def observe(shells: Shells, ends: Array, steps: Array, log_u: Array) -> Array:
    """The quantities `SEEN_*` on every ray at each ln(1 + z), indexed [quantity, point, ray].

    The BAO scales are those of a sphere that has unit radius where the mean density is 1. The
    velocity is NaN once the last shell has collapsed. Points in order of redshift are quickest.
    """
    edges, table, L, dt = shells
    out = np.empty((N_SEEN, len(log_u), steps.shape[2]))
    _, H_last, _, m_last, last_seen, _, _ = _shell(edges, table, math.inf)
    today = advance(1.0, H_last, 1.0, H_last, m_last, m_last, L, last_seen, dt)
    for n in range(steps.shape[2]):
        a_out, a_dot_out, before = today[0] if today[4] == OK else math.nan, today[1], 0.0
        for i in range(len(log_u)):
            step, s = _place(ends, log_u[i])
            t = _state(steps, step, s, n, TIME)
            x, cos, sin = _polar(
                _state(steps, step, s, n, OUTWARD), _state(steps, step, s, n, SIDEWAYS)
            )
            H0, H_perp0, rho0, m, lookback, D_over_x, _ = _shell(edges, table, x)
            a, a_dot, b, b_dot, _ = advance(1.0, H_perp0, 1.0, H0, m, rho0, L, t + lookback, dt)
            a_out, a_dot_out, _, _, _ = advance(
                a_out, a_dot_out, a_out, a_dot_out, m_last, m_last, L, t - before, dt
            )
            before, size = t, a / m ** (1 / 3)
            flattening = (a * rho0 / (b * m)) ** 2 - 1  # (transverse / radial axis)^2 - 1
            out[SEEN_D, i, n] = _state(steps, step, s, n, DISTANCE)
            out[SEEN_H, i, n] = b_dot / b * cos * cos + a_dot / a * sin * sin
            out[SEEN_RHO, i, n] = rho0 / (a * a * b)
            out[SEEN_ACROSS, i, n] = size / math.sqrt(math.sqrt(1 + flattening * sin * sin))
            out[SEEN_ALONG, i, n] = size / math.sqrt(1 + flattening * cos * cos)
            flow = x * D_over_x * (a_dot - a * a_dot_out / a_out) if x < edges[-1] else 0.0
            out[SEEN_VELOCITY, i, n] = flow * cos
    return out


@compiled
def leaving(shells: Shells, ends: Array, steps: Array) -> Array:
    """Where each ray ends: the rows a of the last shell, D, and d(D / a) / d(conformal length)."""
    _, H, _, m, lookback, _, _ = _shell(shells.edges, shells.table, math.inf)
    out, y = np.empty((3, steps.shape[2])), steps[-1].sum(axis=0)
    for n in range(len(y)):
        lag, D = y[n, TIME] + lookback, y[n, DISTANCE]
        a, a_dot, _, _, _ = advance(1.0, H, 1.0, H, m, m, shells.L, lag, shells.step)
        out[0, n], out[1, n], out[2, n] = a, D, y[n, D_PRIME] * math.exp(-ends[-1]) + D * a_dot / a
    return out
