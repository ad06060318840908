"""The monitors, the voter and reconfiguration. They see bus words, never the truth."""
