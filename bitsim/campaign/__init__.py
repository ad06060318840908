"""Monte Carlo fault campaigns, and the tuning of thresholds by them."""
