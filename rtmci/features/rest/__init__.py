"""Eyes-closed EEG: the derivations, the spectrum, its rhythm, and when to give no score."""
