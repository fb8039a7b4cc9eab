"""Measures of the stereo itself, which need no reference. `vqpipe.diagnosis` turns them into verdicts."""
