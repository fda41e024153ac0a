from rrdwrap.cli import main

main()
