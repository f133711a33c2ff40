"""Problem files and tables, as people save them."""
