"""The ARINC 429 buses between the units and the computer: what is sent, and how it is packed."""
