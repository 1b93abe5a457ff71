"""Tables and logs from users, as columns of known names and types."""
