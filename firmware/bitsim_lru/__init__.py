"""A small LRU for MicroPython. docs/link-protocol.md says what it does on the line."""
