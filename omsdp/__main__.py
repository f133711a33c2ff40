"""``python -m omsdp``."""

from omsdp.cli.app import main

if __name__ == "__main__":
    main()
