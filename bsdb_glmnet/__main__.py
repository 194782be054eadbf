"""`python -m bsdb_glmnet` is the `bsdb` command."""

from bsdb_glmnet.cli.main import main

if __name__ == "__main__":
    main()
