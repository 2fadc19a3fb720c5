"""Where results go: LSL, a recording, the terminal, metrics."""
