"""What is derived from the layers for the look of the ground: colour, water, shadows and lights."""
