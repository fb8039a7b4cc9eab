"""No-reference quality of JPEG-coded stereo images (Sazzad, Akhter, Baltes and Horita, 2012)."""
