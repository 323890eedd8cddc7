from mprh_env.cli import main

main()
