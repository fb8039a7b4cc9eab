"""Which reference frame goes with which frame of the encode: pairing, and finding offsets and slips."""
