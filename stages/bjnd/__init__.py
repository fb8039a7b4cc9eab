"""Stereo quality by a binocular just noticeable difference (Hachicha, Beghdadi and Alaya Cheikh)."""
