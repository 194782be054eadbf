"""hidimstat on the first 1,000 riboflavin columns, under a memory cap. Prints seconds and peak megabytes."""

import resource
import sys
import time

import pandas as pd
from hidimstat import DesparsifiedLasso

resource.setrlimit(resource.RLIMIT_AS, (16 * 2**30, 16 * 2**30))
table = pd.read_csv(sys.argv[1])
X, y = table.iloc[:, 1:1001].to_numpy(), table["y"].to_numpy()
start = time.perf_counter()
DesparsifiedLasso(n_jobs=1).fit_importance(X, y)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
