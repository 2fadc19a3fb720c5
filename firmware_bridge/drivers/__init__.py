"""One driver a family of devices: discovery, start-up, keep-alive and stop. Reconnecting is the caller's."""
