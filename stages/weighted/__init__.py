"""The weighted family: the mean of a value under a product of weights."""
