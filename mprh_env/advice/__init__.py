"""All that `mprh run` shows about one portfolio."""
