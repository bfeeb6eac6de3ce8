"""Controllers: from a snapshot to commands."""
