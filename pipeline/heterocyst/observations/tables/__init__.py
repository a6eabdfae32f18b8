"""Cuts a sheet into plain tables, each with one row of headers and without titles or summary rows."""
