"""What readers, writers and the service share: text, JSON, ids, sources of samples and logging."""
