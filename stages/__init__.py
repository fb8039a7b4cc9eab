"""The built-in metrics and the maps that they share. Installed as `vqpipe.stages`."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .weighted.stage import Weighted

__all__ = ["Weighted"]

#: Where each stage, or list of stages, is defined, and the names by which users and other stages ask for it.
#: A run imports only the modules whose names it uses.
BUILT_IN = {
    "weighted.stage:TABLE_I": (
        *("weighted", "psnr", "dpsnr", "ssim", "dssim"),
        *("pw_ssim", "p_pw_ssim", "r_pw_ssim", "l_pw_ssim"),
        *("dpw_ssim", "p_dpw_ssim", "r_dpw_ssim", "l_dpw_ssim"),
    ),
    "ssim.block:BlockSsim": ("block_ssim",),
    "ssim.gaussian:GaussianSsim": ("gaussian_ssim", "pixel_ssim"),
    "ssim.multiscale:MsSsim": ("ms_ssim",),
    "psnr.chroma:ChromaPsnr": ("chroma_psnr", "psnr_cb", "psnr_cr"),
    "siti.stage:SiTi": ("siti", "si", "ti"),
    "libvmaf.vmaf:Vmaf": ("vmaf",),
    "bjnd.stage:Bjnd": ("bjnd", "bjnd_classes"),
    "osiqa.stage:Osiqa": ("osiqa",),
    "sazzad.stage:Sazzad": ("sazzad",),
    "sspm.stage:Sspm": ("sspm",),
    "sspm.stage:SspmFeatures": ("sspm_features",),
    "cuts.stage:Cuts": ("cuts",),
    "maps.block_si:STAGES": ("sobel_si", "prewitt_si", "roberts_si", "laplace_si"),
    "maps.disparity:BlockDisparity": ("block_disparity",),
    "maps.disparity:PixelDisparity": ("pixel_disparity",),
    "maps.matching.stage:MatchedDisparity": ("matched_disparity", "signed_disparity"),
    "maps.saliency:Saliency": ("saliency",),
}


def __getattr__(name: str) -> Any:
    if name == "Weighted":
        from .weighted.stage import Weighted

        return Weighted
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
