"""What each column of a grid means, and how its numbers are written."""
