from vickrey_chain.cli import main

main()
