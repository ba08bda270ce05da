"""The revisions of the tables, one to a file."""
