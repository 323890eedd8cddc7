"""Training agents on generated portfolios. Only `reinforcement` and `networks` need torch."""
