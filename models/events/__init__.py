"""The event-simulation library. Its public names are exported by `simcrew.models`."""
