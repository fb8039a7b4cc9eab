"""The built-in metrics and the maps that they share. Installed as `vqpipe.stages`."""

from .weighted import Weighted

__all__ = ["Weighted"]
