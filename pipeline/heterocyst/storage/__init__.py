"""Stored ensembles: their Parquet format, its reader and writer, and the key that says whether a result is current."""
