"""Made-up supernovae with directions, and linear flows drawn on a grid."""

import numpy as np
from scipy import fft, ndimage

from cobaya_ltb.geometry import flrw
from cobaya_ltb.geometry.off_centre.directions import angles_of, unit_vectors
from cobaya_ltb.probes import flows
from cobaya_ltb.probes.variance import linear_bands

SN, DIPOLE, VOID = (f"cobaya_ltb.{x}" for x in ("Union21", "Dipole", "ParametricVoid"))
C = 299792.458


def sample(count=150):
    rng = np.random.default_rng(5)
    directions = rng.normal(size=(count, 3))
    return np.geomspace(0.015, 0.8, count), directions / np.linalg.norm(directions, axis=1)[:, None]


def moduli(spacetime, z, directions, centre):
    """At redshifts in the CMB's frame."""
    view = spacetime.seen_from(np.linalg.norm(centre))
    cosines, beta = directions @ centre / np.linalg.norm(centre), view.speed / C
    own = (1 + z) * (1 + beta * cosines) / np.sqrt(1 - beta**2)
    return 5 * np.log10(view.distance(own - 1, cosines) * own * (1 + z)) + 25


def write_table(folder, spacetime=None, centre=(0, 0, 1), sigma=0.1, header="z mu sigma l b"):
    z, directions = sample()
    mu = moduli(spacetime or flrw(), z, directions, np.array(centre, float))
    rows = np.column_stack([z, mu, np.full(len(z), sigma), *angles_of(directions)])
    np.savetxt(folder / "sky.txt", rows, header=header)
    return str(folder / "sky.txt")


def sky_input(table, theory=None, dipole=True, **options):
    return {
        "theory": theory or {VOID: {"off_centre": True}},
        "likelihood": {SN: {"data_file": table, **options}} | ({DIPOLE: None} if dipole else {}),
        "params": {"H0_out": 70, "omegam_out": 0.3},
    }


def at(depth, radius, offset, longitude, latitude):
    centre = dict(zip("xyz", offset * unit_vectors(longitude, latitude), strict=True))
    return {"void_depth": depth, "void_radius": radius} | {
        f"centre_{k}": x for k, x in centre.items()
    }


def velocity_field(rng, side, cells, k_range):
    """The displacement in Mpc, along each axis, of a Gaussian field's waves within `k_range`."""
    k_table, variances = linear_bands()
    power = 2 * np.pi**2 * variances / np.log(k_table[1] / k_table[0]) / k_table**3
    whole, half = (2 * np.pi * f(cells, side / cells) for f in (fft.fftfreq, fft.rfftfreq))
    axes = [
        x.astype(np.float32) for x in np.meshgrid(whole, whole, half, indexing="ij", sparse=True)
    ]
    k = np.sqrt(sum(x * x for x in axes)).clip(1e-9)
    rms = np.sqrt(np.interp(k, k_table, power) * (cells / side) ** 3) / k**2
    rms = (rms * ((k >= k_range[0]) & (k < k_range[1]))).astype(np.float32)
    waves = fft.rfftn(rng.standard_normal((cells,) * 3, np.float32)) * rms
    return [fft.irfftn(1j * x * waves, (cells,) * 3) for x in axes]


def draw_flows(rng, z, directions, boxes, observers):
    """Radial velocities of the sources, and the observer's velocity, for each of some observers.

    Each of the `boxes` is a side in Mpc, a number of cells, and the wavenumbers that it holds.
    """
    places = np.vstack([directions * flows.comoving_distance(z)[:, None], np.zeros(3)])
    total = np.zeros((observers, len(places), 3))
    for side, cells, k_range in boxes:
        spots = (rng.uniform(0, side, (observers, 1, 3)) + places) * cells / side
        for axis, part in enumerate(velocity_field(rng, side, cells, k_range)):
            total[..., axis] += ndimage.map_coordinates(part, spots.T, order=3, mode="grid-wrap").T
    total *= flows.velocity_growth(np.append(z, 0))[:, None]
    group = total[:, -1] + flows.SMALL_SCALES * rng.standard_normal((observers, 3))
    return (total[:, :-1] * directions).sum(axis=2), group
