"""The picture of each result. `canvas.draw` imports only the module that it needs."""
