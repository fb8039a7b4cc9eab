"""SSIM in blocks, in a Gaussian window and at several scales, and its binocular forms."""
