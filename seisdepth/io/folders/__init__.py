"""Folders of one event, of a sequence, and of continuous records."""
