"""The study file, checked."""
