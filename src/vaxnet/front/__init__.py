"""What the command and the page share: the options, and the work that they ask for."""
