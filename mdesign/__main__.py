from mdesign.cli.main import main

main()
