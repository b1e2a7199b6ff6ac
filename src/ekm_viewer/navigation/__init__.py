"""The camera, its controls and flights, with no window and no GL."""
