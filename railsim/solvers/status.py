"""How a solve ends. Kernels pass these codes; results carry the names."""

RUNNING, CONVERGED, ITERATIONS, EVALUATIONS, BACKTRACKS, STAGNATION, NOT_FINITE = range(7)
STATUS_NAMES = ("running", "converged", "iterations", "evaluations", "backtracks", "stagnation", "not-finite")
