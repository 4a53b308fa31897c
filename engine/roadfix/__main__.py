"""`python -m roadfix`."""

from roadfix.cli.main import main

if __name__ == "__main__":
    main()
