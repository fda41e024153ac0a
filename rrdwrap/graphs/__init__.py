"""Pictures, drawn by rrdgraph."""
