"""What the group's data give reason to doubt."""
