"""Plots, the viewer and the report."""
