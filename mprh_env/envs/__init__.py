"""Single, vector, priority and multi-agent views of the engine."""
