"""What is shown over the picture, with Dear ImGui."""
