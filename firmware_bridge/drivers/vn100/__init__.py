"""The VectorNav VN-100 IMU."""
