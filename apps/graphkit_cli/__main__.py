from graphkit_cli._start import run

run()
