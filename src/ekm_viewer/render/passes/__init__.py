"""The render passes, which `render.renderer` lists."""
