"""From a new rig to one that is fit to fly."""
