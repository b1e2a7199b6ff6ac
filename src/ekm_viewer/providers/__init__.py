"""What data there is: each provider gives heights or colours for any patch of the grid."""
