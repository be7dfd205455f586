"""Posteriors that one fitted map does not cover.

`exploration` decides between that map and a mixture. It looks for `peaks`, and fits the mixture to
a `population` of draws. `separation` counts the modes among samples.
"""
