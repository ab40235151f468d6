from plantc.cli import main

main()
