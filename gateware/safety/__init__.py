"""What keeps the chips safe and tests their wires."""
