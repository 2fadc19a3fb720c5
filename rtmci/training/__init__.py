"""From a cohort to a validated bundle. Needs the extra `train`; the daemon never imports it."""
