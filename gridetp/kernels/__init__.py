"""Formulas and compiled loops: floats in fixed units in, floats out."""

LATENT_HEAT = 2.45  # MJ m-2 in a millimetre of water
