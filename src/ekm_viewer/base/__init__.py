"""What all the other packages use: errors, limits, safe files and the like."""
