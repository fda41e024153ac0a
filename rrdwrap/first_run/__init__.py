"""What `rrdwrap init` does: survey this host, and write a first configuration."""
