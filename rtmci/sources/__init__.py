"""Where EEG comes from: LSL, a device, a file or the simulated wearer."""
