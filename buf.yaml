version: v2
modules:
  - path: shared/proto
lint:
  use: [STANDARD]
breaking:
  use: [WIRE]
