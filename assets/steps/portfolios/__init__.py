"""The steps that only a portfolio has."""
