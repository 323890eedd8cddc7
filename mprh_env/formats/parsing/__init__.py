"""What the readers share: text, trees, numbers, containers and limits."""
