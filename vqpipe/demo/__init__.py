"""The demo: clips made from a real stereo photograph, and a small set to try configs on."""
