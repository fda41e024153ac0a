"""Starts the job regularly: from cron, from systemd, or from a daemon of our own."""
