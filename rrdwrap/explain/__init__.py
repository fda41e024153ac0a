"""Why a series did or did not alert at a given time."""
