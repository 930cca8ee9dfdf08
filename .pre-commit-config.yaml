# The hook uses the tools in .venv, so that it agrees with CI.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, cython-lint, mypy, import-linter and mkdocs
        entry: make lint
        language: system
        pass_filenames: false
        files: \.(py|pyi|pyx|pxd|toml|md|yml)$
