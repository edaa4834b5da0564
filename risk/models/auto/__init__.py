"""The model ``auto``: volatility from bar ranges at four speeds, on a seasonal profile of its own."""
