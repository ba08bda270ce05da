"""Setting a bench up: writing its file, trying it out and measuring its divider."""
