"""Maps from standard-normal latents to H(z) and rho(z).

Chains store only the latents, so these maps are a file format: see `FORMAT_VERSION`.
"""
