"""Metrics that filters of FFmpeg compute, most of them through libvmaf."""
