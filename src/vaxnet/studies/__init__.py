"""What is learnt by planning or simulating many times."""
