"""From an input or a run's prefix to its chain, and to a model that can be evaluated.

inputs.py reads an input, stored.py reads a chain, and model.py builds the model of either.
"""
