from cabinpulse.cli import main

main()
