"""One module for each subcommand that a device offers."""
