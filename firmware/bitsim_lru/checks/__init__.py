"""Run-time checks. Each module stands alone, and imports nothing else from this firmware."""
