"""`kind = "command"`: an external solver. Running such a job runs the program that it names."""
