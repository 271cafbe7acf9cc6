import sys


def main() -> None:
    try:
        from streammon import cli

        cli.main()
    except KeyboardInterrupt:  # during the imports, before typer would catch it
        sys.exit(130)


if __name__ == "__main__":
    main()
