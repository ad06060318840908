"""Scenarios, runs and their scoring. Only this package sees both the truth and the BITE."""
