"""One module a command or group of commands; each offers `register(app)`."""
