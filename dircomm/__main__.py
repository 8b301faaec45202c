"""`python -m dircomm`"""

from dircomm.cli import main

if __name__ == "__main__":
    main()
