library(testthat)
library(bsdb)

test_check("bsdb")
