"""The built-in metrics and the maps that they share. Installed as `vqpipe.stages`."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .weighted.stage import Weighted

__all__ = ["Weighted"]

#: Where each stage, or list of stages, is defined, and the names by which users and other stages ask for it.
#: No plug-in may take one of these names.
RESERVED = {
    "weighted.table:TABLE_I": (
        *("weighted", "psnr", "dpsnr", "ssim", "dssim"),
        *("pw_ssim", "p_pw_ssim", "r_pw_ssim", "l_pw_ssim"),
        *("dpw_ssim", "p_dpw_ssim", "r_dpw_ssim", "l_dpw_ssim"),
    ),
    "weighted.table:BlockSsim": ("block_ssim",),
    "ssim.gaussian:GaussianSsim": ("gaussian_ssim", "pixel_ssim"),
    "ssim.multiscale:MsSsim": ("ms_ssim",),
    "psnr.chroma:ChromaPsnr": ("chroma_psnr", "psnr_cb", "psnr_cr"),
    "siti.stage:SiTi": ("siti", "si", "ti"),
    "siti.stage:BLOCK_SI": ("sobel_si", "prewitt_si", "roberts_si", "laplace_si"),
    "libvmaf.vmaf:Vmaf": ("vmaf",),
    "bjnd.stage:Bjnd": ("bjnd", "bjnd_classes"),
    "osiqa.stage:Osiqa": ("osiqa",),
    "sazzad.stage:Sazzad": ("sazzad",),
    "sspm.stage:Sspm": ("sspm",),
    "sspm.stage:SspmFeatures": ("sspm_features",),
    "maps.disparity:BlockDisparity": ("block_disparity",),
    "maps.disparity:PixelDisparity": ("pixel_disparity",),
    "maps.matching.stage:MatchedDisparity": ("matched_disparity", "signed_disparity"),
    "maps.saliency:Saliency": ("saliency",),
}

#: Every built-in stage. A run imports only the modules whose names it uses. Add new stages here:
#: somebody's plug-in may have the name already, and it then takes the place of the built-in stage.
BUILT_IN = {
    **RESERVED,
    "weighted.table:SPHERICAL": ("ws_psnr", "ws_ssim", "ws_dpw_ssim"),
    "ssim.rivalry:RivalrySsim": ("rivalry_ssim",),
    "ssim.cyclopean:CyclopeanMsSsim": ("cyclopean_ms_ssim",),
    "ssim.cyclopean:CyclopeanReference": ("cyclopean_reference",),
    "depth_kept:DepthKept": ("depth_kept",),
    "libvmaf.features:Cambi": ("cambi",),
    "libvmaf.features:PsnrHvs": ("psnr_hvs",),
    "libvmaf.features:Ciede2000": ("ciede2000",),
    "libvmaf.xpsnr:Xpsnr": ("xpsnr",),
    "bjnd.stage:BjndReference": ("bjnd_reference", "bjnd_perceptual", "bjnd_threshold"),
    "maps.latitude:Latitude": ("latitude",),
    "cuts.stage:Cuts": ("cuts",),
    "diagnosis.stages:STAGES": ("diagnosis",),
}


def __getattr__(name: str) -> Any:
    if name == "Weighted":
        from .weighted.stage import Weighted

        return Weighted
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
