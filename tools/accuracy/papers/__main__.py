"""Measures the tables of docs/papers.md anew. tools.accuracy.learned_training writes the one that needs training."""

import argparse
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from tools.accuracy.papers import deepvs, huber_kalman, second_opinions, v2ifi, ved, vvrrm
from tools.accuracy.papers.page import write_table

TABLES = {
    "v2ifi": v2ifi.comparison,
    "deepvs": deepvs.comparison,
    "ved": ved.comparison,
    "huber-kalman": huber_kalman.comparison,
    "vvrrm": vvrrm.comparison,
    "second-opinions": second_opinions.comparison,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=TABLES, action="append", help="May be repeated.")
    for name in parser.parse_args().only or TABLES:
        write_table(name, TABLES[name]())
