"""What each command does, from Python: arguments in, a Result out."""
