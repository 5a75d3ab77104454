"""The kind `data`: samples that are missing, in the wrong unit, or cannot be true."""
