"""Gives pytest the rig's fixtures and options."""

pytest_plugins = ["rig.fixtures.plugin"]
