"""Runs the voter RTL, and users' own, through the simulators and Yosys."""
