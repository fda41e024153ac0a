"""What is decided about one series: what it is, and how it is analysed."""
