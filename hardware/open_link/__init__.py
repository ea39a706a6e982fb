"""The link to any differential-drive robot. docs/reference/open-link.md specifies it."""
