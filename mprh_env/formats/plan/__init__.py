"""A planner's plan, with its outline, lags and people, and how it becomes an instance."""
