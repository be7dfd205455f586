"""An observer off the centre: `geodesics` traces the rays, and a `view` is the sky they give.

`directions` has the conventions for places on that sky.
"""
