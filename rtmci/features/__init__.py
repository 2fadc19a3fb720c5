"""What the models read: ERPs, the rest spectrum and the feature banks."""
