"""Central solvers and audits, one package per family of problems."""
