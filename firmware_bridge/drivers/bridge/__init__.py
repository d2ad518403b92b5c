"""The protocol for a lab's own microcontroller, and its driver."""
