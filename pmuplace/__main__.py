from pmuplace.cli import main

main()
