"""Readers of what users type and save: quantities, text, tables and TOML documents."""
