"""Streaming signal processing. Every stage gives the same result however its input is cut."""

from rtmci.dsp.kernel_cache import ensure_kernel_cache

ensure_kernel_cache()
