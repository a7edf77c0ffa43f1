"""Formulas and compiled loops: floats in fixed units in, floats out."""
