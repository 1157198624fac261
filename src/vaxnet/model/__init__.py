"""Networks, diseases, cost curves and plans: frozen, and validated once."""
