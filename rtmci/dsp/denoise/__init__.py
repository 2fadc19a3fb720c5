"""Streaming removal of blinks, with a stated delay."""

from rtmci.dsp.denoise.denoiser import METHODS, Denoiser, denoise_recording

__all__ = ["METHODS", "Denoiser", "denoise_recording"]
