"""What the operator sees and presses: the terminal and the page."""
