"""Control charts for censored data: their limits, their use and their power."""
