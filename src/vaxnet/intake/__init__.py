"""The door: a caller's arguments become the model's objects here, once, or are refused."""
