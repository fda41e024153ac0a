"""A static site of incidents, for the web server that the host already has."""
