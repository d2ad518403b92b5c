"""The Xsens MTi IMU."""
