"""LibreNMS and Observium."""
