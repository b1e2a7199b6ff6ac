"""The interactive viewer. Only `window` and `input` know GLFW, and only `panels` ImGui."""
