"""What the radio reports share."""
