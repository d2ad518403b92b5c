"""A folder for each kind of actuator, and what they share. No part imports another."""
