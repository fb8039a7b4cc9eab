"""From users' inputs to frames that stages can score.

A `Clip` is one side: `readers/` open and decode it, and `stereo/` splits its eyes. `Footage` is both
sides: `sync/` pairs their frames, and `conversion.py` brings each pair to one size and coding.
"""
