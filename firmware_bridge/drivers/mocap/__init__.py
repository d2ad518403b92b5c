"""Motion capture as the attitude sensor: OptiTrack NatNet, or any tracker's plain poses."""
