"""`verify`: a plan's claims, made again from the contacts by code that imports no solver."""
