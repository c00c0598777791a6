"""Runs, comparisons, stability, sweeps and assessment."""
