"""From users' inputs to frames that stages can score.

A `Clip` is one side: `readers/` open and decode it, `stereo/` splits its eyes, and `crop.py` crops them.
`Footage` is both sides: `sync/` pairs their frames, and `conversion.py` brings each pair to one size and coding.
"""
