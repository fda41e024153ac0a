"""What people type: TOML files, the settings in them, and shell patterns."""
