"""Tests of value at risk, from the number and the timing of its hits."""
