"""One module for each subcommand that only the laptop offers."""
