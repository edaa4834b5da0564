"""Models made of a mean, a variance, a distribution and a tail."""
