"""The searches for R where each unit has a few options: menus of measures, and restrictions."""
