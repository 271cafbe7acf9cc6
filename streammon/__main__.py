from streammon.cli import main

main()
