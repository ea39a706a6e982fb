"""The link to any differential-drive robot. docs/open-link.md specifies it."""
