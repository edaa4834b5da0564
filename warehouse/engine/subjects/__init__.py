"""What studies forecast, instruments and portfolios, and each study's observations of one."""
