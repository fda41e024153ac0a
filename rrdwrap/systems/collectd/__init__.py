"""collectd."""
