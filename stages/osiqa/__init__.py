"""Objective stereo image quality assessment, OSIQA (Jiang, Mao, Yu, Peng and Shao, 2014)."""
