package main

import (
	"io/fs"
	"syscall"
)

// allocated leaves out a file's holes, of which Badger's logs are mostly made.
func allocated(info fs.FileInfo) int64 { return info.Sys().(*syscall.Stat_t).Blocks * 512 }
