"""Portfolios: what they hold, and their instruments' returns on one clock and in one currency."""
