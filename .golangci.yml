version: "2"

linters:
  default: standard
  enable:
    - misspell
    - unconvert
  exclusions:
    presets:
      - std-error-handling
  settings:
    misspell:
      # The prose is British and the identifiers follow Go's libraries, so no locale is enforced.
      mode: restricted

formatters:
  enable:
    - gofmt
