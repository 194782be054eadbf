"""The Python side of the R package in `bsdb/`. It is installed as `bsdb_glmnet.r_bridge`."""
