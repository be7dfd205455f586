"""From a spacetime to what BAO, the CMB and kSZ measure. Nothing here knows of Cobaya."""

from .cmb import LastScattering, last_scattering
from .ksz import compton_y, ksz_power
from .variance import lcdm_rms

__all__ = ["LastScattering", "compton_y", "ksz_power", "last_scattering", "lcdm_rms"]
