"""The problem itself: portfolios, random durations, schedules and bounds."""
