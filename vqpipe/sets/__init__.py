"""Scoring many encodes: what a set holds, running it, and the folder that it fills."""
