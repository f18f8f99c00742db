"""Files that are not tables, each read as rows of cells."""
