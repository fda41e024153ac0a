"""Answers for the operator: what is on this host, whether it is watched, and why it alerted."""
