"""An observer off the centre: `geodesics` traces the rays, and a `view` is the sky they give."""
