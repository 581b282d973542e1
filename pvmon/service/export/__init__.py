"""Results and readings as files."""
