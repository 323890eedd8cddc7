"""A task table as a planner keeps it, in CSV or xlsx: one row per activity."""
