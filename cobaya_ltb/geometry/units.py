"""The internal units, c = 100 km/s/Mpc = 1, in the units that users see."""

C_KM_S = 299792.458
HUBBLE = 100.0  # km/s/Mpc
LENGTH = C_KM_S / HUBBLE  # Mpc
TIME = 9.7779222168  # Gyr

Z_LIMIT = 100.0  # the largest z_max; radiation, which is left out, is 3% of the density there
