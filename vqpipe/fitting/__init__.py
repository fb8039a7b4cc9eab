"""Fitting a metric's free parameters to viewers' scores."""
