"""Model bundles, and the scores that they give."""
