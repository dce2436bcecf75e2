from flextools.cli.toolbox import main

main()
