"""HiGHS through highspy, on one thread. It proves nothing."""

import highspy
import numpy as np
from scipy.sparse import csr_array
from workloads import Problem


def new_highs(presolve: bool = False) -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("presolve", "choose" if presolve else "off")
    return highs


def as_highs_lp(problem: Problem) -> highspy.HighsLp:
    """With the first objective, if there are several."""
    lp, matrix = highspy.HighsLp(), csr_array(problem.A)
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_ = np.atleast_2d(problem.c)[0]
    lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_ = problem[2:]
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    return lp
