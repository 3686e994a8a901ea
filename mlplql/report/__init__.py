"""Results to terminal tables and machine-readable text."""
