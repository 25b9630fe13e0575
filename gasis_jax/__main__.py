from gasis_jax.cli import main

main()
