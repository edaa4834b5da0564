"""Tests of expected shortfall, from the depth of the hits."""
