"""The ways in for other people's designs, and for a board of ours."""
