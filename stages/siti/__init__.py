"""Spatial and temporal information, ITU-T P.910."""
