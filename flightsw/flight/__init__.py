"""The tick, and its stages: sensing, estimation, guidance, control, allocation and safety."""
