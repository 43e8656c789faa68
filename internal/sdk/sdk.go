// Package sdk holds the part of this module's source that a plugin is built from.
// "postern plugin new" copies it, so that the new project needs no checkout.
package sdk

import "io/fs"

// Source is set by importing the module's root package. Only that package can
// embed these files, and whatever it exported would be public for good.
var Source fs.FS
