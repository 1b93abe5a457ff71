"""What a user gets back: files, the report, and lines for a terminal."""
