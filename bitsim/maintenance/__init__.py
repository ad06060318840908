"""From events to messages, and the memory that keeps them. It never sees the truth."""
