"""The catalogue of faults, their notation, and how they reach the signals."""
