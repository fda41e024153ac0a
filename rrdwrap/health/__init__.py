"""How things stand now: for a person, for Nagios and for Prometheus."""
