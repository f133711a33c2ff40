"""What people see: summaries, tables and pictures."""
