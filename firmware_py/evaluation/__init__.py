"""Quality measures and experiments on known images."""

from firmware_py.evaluation.quality import psnr

__all__ = ["psnr"]
