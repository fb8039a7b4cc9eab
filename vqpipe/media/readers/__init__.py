"""Opening and decoding: one reader for each kind of input, behind the interface of `reader.py`."""
