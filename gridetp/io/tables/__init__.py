"""People's own tables, and the text tools that every station layout shares."""
