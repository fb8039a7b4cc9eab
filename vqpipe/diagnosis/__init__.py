"""Verdicts on the stereo of each scene: a pass over the rows of the `diagnosis` stages."""
