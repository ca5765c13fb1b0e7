version: "2"
run:
  tests: true
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - intrange
    - misspell
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    depguard:
      rules:
        plugins:
          files: ["**/plugins/**", "!$test"]
          deny:
            - pkg: github.com/olsrd-go/olsrd-go/olsr
              desc: a bundled plugin uses the public API alone
            - pkg: github.com/olsrd-go/olsrd-go/buckets
              desc: a bundled plugin uses the public API alone
            - pkg: github.com/olsrd-go/olsrd-go/internal
              desc: a bundled plugin uses the public API alone
        codec:
          files: ["**/olsr/wire/**", "!$test"]
          allow: [$gostd]
        core:
          files: ["**/olsr/*.go", "**/olsr/**/*.go", "**/buckets/*.go", "**/buckets/**/*.go", "!$test"]
          deny:
            - pkg: os
              desc: the core does no I/O
            - pkg: sync
              desc: the core has no goroutines
            - pkg: github.com/olsrd-go/olsrd-go/internal
              desc: the core does not know its drivers
    errcheck:
      exclude-functions:
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    nolintlint:
      require-explanation: true
      require-specific: true
formatters:
  enable:
    - gofmt
    - goimports
  settings:
    goimports:
      local-prefixes: [github.com/olsrd-go/olsrd-go]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
