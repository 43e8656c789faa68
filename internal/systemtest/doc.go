// Package systemtest has no code of its own. Its tests run the real host with its
// plugins, the examples and the command line, as an operator would.
package systemtest
