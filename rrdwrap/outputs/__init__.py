"""What rrdwrap writes for people and other programs: tracks, the alert log, tables, graphs."""
