"""Figures, as the plain JSON that the bundled plotly script draws."""
