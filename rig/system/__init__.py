"""What every layer needs of the computer: files, threads, signals, ports and the keyboard."""
