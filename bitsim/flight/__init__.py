"""True motion: built-in profiles, written legs and recorded tracks."""
