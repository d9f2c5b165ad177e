"""Real data by name: shipped by another package, or downloaded from a pinned commit."""
