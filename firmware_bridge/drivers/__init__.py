"""A folder for each device, and what their drivers share."""
