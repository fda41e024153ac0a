"""SmokePing."""
