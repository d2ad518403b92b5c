"""What turns each tick into bytes."""
