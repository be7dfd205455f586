"""Which of a chain's columns are worth showing, and their units."""

import math
from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..geometry.surfaces import QUANTITIES
from ..mcmc.convergence import ROUNDING
from ..sampler.storage import parameter_columns
from ..theory.derived import Column, parse_columns, parse_radii
from ..theory.latent import LATENT_PREFIX
from ..theory.observer import CENTRE
from .chain import Chain
from .ensemble import Band, Samples

_LEADING = ("H0", "age", "omlh2", "omegam", "omegak")
CENTRAL = ("H0", "omegam", "omegak", "omegal")  # in our theories, the values at the centre
_IN_BOLTZMANN_CODES = {
    "H0_out": ("H0",),
    "omegam_out": ("omegam", "omm", "Omega_m"),
    "omegak_out": ("omk", "omegak", "Omega_k"),
    "w": ("w0_fld",),
    "wa": ("wa_fld",),
}
_MOST_SHOWN, _MOST_FOR_MODES = 6, 3
_ALIKE = 0.9999  # a correlation that draws as a line
_UNITS = dict.fromkeys(("H0", "H0_out", "H0_ladder", "gbh_H0"), "km/s/Mpc") | {
    "age": "Gyr",
    **dict.fromkeys(("rdrag", "void_radius", "void_width", "offset", *CENTRE), "Mpc"),
    **dict.fromkeys(("centre_l", "centre_b"), "deg"),
    "speed": "km/s",
    **dict.fromkeys(("Mb", "sn_offset"), "mag"),
    "ksz_D3000": "\u03bcK\u00b2",
}


def own_name(chain: Chain, name: str) -> str:
    """The column of a `chain` for one of our names. CAMB and CLASS call the exterior otherwise."""
    others = [x for x in _IN_BOLTZMANN_CODES.get(name, ()) if x in chain.columns]
    return name if name in chain.columns or not others or chain.spacetime_theory else others[0]


def varies(chain: Chain, name: str) -> bool:
    """Whether a `chain` has this column, finite in every row and more than rounding in range."""
    name = own_name(chain, name)
    if name not in chain.columns or chain[name].values.count() < len(chain.rows):
        return False
    values = chain[name].values
    return bool(np.ptp(values) > 1e-7 * abs(values).max() + ROUNDING * chain.is_solved(name))


def physical_parameters(chain: Chain) -> list[str]:
    """The columns other than latents and chi2 that vary."""
    names = parameter_columns(chain.columns)
    names = [name for name in names if not name.startswith((LATENT_PREFIX, "chi2"))]
    return [name for name in dict.fromkeys([*_LEADING, *names]) if varies(chain, name)]


def bands_by_mode(chain: Chain) -> dict[str, list[Band]]:
    """Those of the few parameters that best separate a `chain`'s modes; none if it has one mode."""

    def band(name: str, rows: np.ndarray) -> Band:
        return Samples(np.ma.array(chain.column(name)[rows]), chain.weights[rows]).band()

    def separation(name: str) -> float:
        own = np.array([each[:5] for each in bands[name]], float)
        return np.ptp(own[:, 2]) / max((own[:, 3] - own[:, 1]).mean(), 1e-300)

    modes = chain.modes()
    names = [name for name in chain.sampled if modes[1:] and not name.startswith(LATENT_PREFIX)]
    bands = {name: [band(name, mode.rows) for mode in modes] for name in names}
    return {x: bands[x] for x in sorted(names, key=separation, reverse=True)[:_MOST_FOR_MODES]}


def cone_columns(chain: Chain) -> Sequence[Column]:
    """The columns that `derived_at` has added to a `chain`."""
    return parse_columns(getattr(chain.spacetime_theory, "derived_at", None))


def parameter_unit(chain: Chain, name: str) -> str:
    """The unit of a `chain`'s column, if it is one of ours; else an empty string."""
    columns = {x.name: QUANTITIES[x.quantity].unit for x in cone_columns(chain)}
    return (_UNITS | columns).get(name, "")


def triangle_parameters(chains: Sequence[Chain], wanted: Sequence[str] | None) -> list[str]:
    """By default six that the chains share: H0, sampled ones, and the contrast nearest 600 Mpc."""
    for name in wanted or ():
        if not any(varies(chain, name) for chain in chains):
            known = ", ".join(physical_parameters(chains[0]))
            raise InputError(f"No parameter {name!r} varies in the chain. Choose from: {known}.")
    if wanted:
        return list(dict.fromkeys(wanted))
    ranked = []
    for chain in chains:
        radii = parse_radii(getattr(chain.spacetime_theory, "contrast_at", None))
        contrasts = sorted(radii, key=lambda x: abs(math.log(radii[x] / 600)))
        sampled = [name for name in chain.sampled if not name.startswith(LATENT_PREFIX)]
        # Nuisance parameters and hyperparameters may be many, and must not crowd out the result.
        hyper = set(sampled) & chain.hyperparameters
        if len(hyper) > 2:
            sampled = [name for name in sampled if name not in hyper]
        ranked += ["H0", *sampled[: _MOST_SHOWN - 2], *contrasts[:1], *sampled, *contrasts]
    varying = [physical_parameters(chain) for chain in chains]
    names = dict.fromkeys(ranked + [name for each in varying for name in each if name != "omegal"])
    has_exterior = ["H0_out" in chain.info["params"] for chain in chains]
    pairs = zip(has_exterior, chains, strict=True)
    if len(chains) > 1 and any(has_exterior) and all(x or not y.spacetime_theory for x, y in pairs):
        names = dict.fromkeys(x for x in names if x not in CENTRAL)  # they are not global values
    counts = {name: sum(varies(chain, name) for chain in chains) for name in names}
    shared = [name for name in names if counts[name] >= min(2, len(chains))]
    shown: list[str] = []
    for name in sorted(shared, key=lambda name: -counts[name]):
        if len(shown) < _MOST_SHOWN and not any(_is_copy(chains, name, x) for x in shown):
            shown.append(name)
    return shown


def _is_copy(chains: Sequence[Chain], name: str, other: str) -> bool:
    """As H0_out and H0_ladder are of H0 in FLRW."""
    return all(
        varies(chain, other)
        and np.corrcoef([chain.column(own_name(chain, x)) for x in (name, other)]).min() > _ALIKE
        for chain in chains
        if varies(chain, name)
    )
