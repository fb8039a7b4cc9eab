"""Reduced-reference quality by structural degradation and parallax (Xu, Zhai, Liu and Gu)."""
