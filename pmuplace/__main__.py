from pmuplace.cli import run_process

run_process()
