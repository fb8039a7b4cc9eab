"""Comparing metrics with viewers' scores."""
