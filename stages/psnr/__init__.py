"""Squared error, and PSNR of the chroma planes. PSNR of luma is a row of the weighted family."""
