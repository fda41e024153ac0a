"""File names as text, and file access that is safe among other users' files."""
