"""PNP4Nagios."""
