"""How far a model can be trusted, by the size of its faults as well as their certainty, and which model to use."""
