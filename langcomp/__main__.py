from langcomp.cli import main

main()
