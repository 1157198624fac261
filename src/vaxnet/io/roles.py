"""The roles that a column can be given. Each is named for the parameter that gives it."""

ANOTHER = "another_contact"  # Of each further column in a list of contacts. It has no parameter.
MEASURED = ("weight_column", "time_column", "end_column")
ROLES = {
    "contacts": ("from_column", "to_column", ANOTHER, "place_column", *MEASURED),
    "people": ("id_column",),
    "sizes": ("id_column", "size_column"),
}
