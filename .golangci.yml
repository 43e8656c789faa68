version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - intrange
    - nolintlint
    - unconvert
    - usestdlibvars
  settings:
    nolintlint:
      require-explanation: true
      require-specific: true
    depguard:
      rules:
        contract:
          list-mode: strict
          files: ["**/connector/*.go", "!$test"]
          allow: [$gostd]
        host:
          files: ["**/host/**", "**/internal/storage/**", "**/internal/wire/**"]
          deny:
            - pkg: github.com/postern/postern/plugin
              desc: the host and the store know no platform
            - pkg: github.com/postern/postern/examples
              desc: the host and the store know no platform
        storage:
          files: ["**/internal/storage/**"]
          deny:
            - pkg: github.com/postern/postern/host
              desc: the store knows no record type of the host
        plugins:
          files: ["**/plugin/linkedin/**", "**/examples/mastodon/**"]
          deny:
            - pkg: github.com/postern/postern/host
              desc: a plugin imports only connector and shared
            - pkg: github.com/postern/postern/internal
              desc: a plugin imports only connector and shared
  exclusions:
    presets: [std-error-handling]
    rules:
      - path: _test\.go
        linters: [bodyclose]

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
