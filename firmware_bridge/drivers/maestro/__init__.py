"""The Pololu Maestro servo controller, for fans, vanes and valves."""
