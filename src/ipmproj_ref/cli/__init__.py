"""The `ipmproj` command: parses, calls, prints."""
