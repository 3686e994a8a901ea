from mlplql.cli.main import run

run()
