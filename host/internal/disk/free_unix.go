//go:build unix

package disk

import (
	"io/fs"

	"golang.org/x/sys/unix"
)

// Free is the number of bytes that can still be written beneath path.
func Free(path string) (int64, error) {
	var stat unix.Statfs_t
	if err := unix.Statfs(path, &stat); err != nil {
		return 0, &fs.PathError{Op: "measure free space in", Path: path, Err: err}
	}
	return bytesIn(stat.Bavail, stat.Bsize), nil
}

// bytesIn is generic because the fields' types differ between systems.
func bytesIn[B, S int32 | int64 | uint32 | uint64](blocks B, size S) int64 {
	return int64(blocks) * int64(size)
}
