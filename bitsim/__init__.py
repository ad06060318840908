"""bitsim: a built-in-test and fault-injection simulator for avionics."""
