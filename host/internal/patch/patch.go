// Package patch applies the optional fields of the API's patches.
package patch

// Set gives field the value that to points at, if it points at one.
func Set[T any](field, to *T) {
	if to != nil {
		*field = *to
	}
}
