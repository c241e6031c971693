from graphkit_cli import main

main(prog_name="graphkit")
