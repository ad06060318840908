"""Reads flight logs, puts faults on top, and hands them to the BITE."""
