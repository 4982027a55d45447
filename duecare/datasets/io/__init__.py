"""Users' text, tables and XML, read with errors that name file, line and field."""
