"""The depth that depth phases give where they were picked, one station at a time."""
