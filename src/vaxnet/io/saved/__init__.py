"""Plans in files. docs/plan-format.md defines the JSON."""
