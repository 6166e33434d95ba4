"""The manual as a site: Sphinx's settings, and the API reference."""
