"""`Result`, and the tables, files, pictures and page that show it."""
