package daemon

import "offpeak/internal/solver"

// InProcessSolver returns a solver for [Options] that plans in the calling process. A program
// other than offpeak needs it, because the default starts that program again as a child.
// Without a child, solver.memory_limit_mib does not apply, and a long solve can delay receipts.
func InProcessSolver() solver.Solver { return solver.InProcess{} }
