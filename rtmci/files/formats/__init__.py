"""One reader for each format. Each turns a `Request` into `Contents`."""
