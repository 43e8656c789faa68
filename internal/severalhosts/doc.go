// Package severalhosts tests real hosts that share a real PostgreSQL, through their
// API and command line alone. It has no code but its tests.
package severalhosts
