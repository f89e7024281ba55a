"""Which inputs matter, and how large any other could be."""
