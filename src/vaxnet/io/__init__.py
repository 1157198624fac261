"""Networks, people and plans, from and to files and other libraries."""
