"""Ensembles, swap rules, propagators, workers and the driver loop."""
