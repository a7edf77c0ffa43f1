"""Recipes, running them, and their figures and report."""
