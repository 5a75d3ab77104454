"""One file or small folder for each kind of finding, which holds its `Kind` and its check."""
