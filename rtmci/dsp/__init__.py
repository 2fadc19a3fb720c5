"""Streaming signal processing. Every stage gives the same result however its input is cut."""
