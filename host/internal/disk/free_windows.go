package disk

import (
	"io/fs"

	"golang.org/x/sys/windows"
)

// Free is the number of bytes that can still be written beneath path.
func Free(path string) (int64, error) {
	var free uint64
	name, err := windows.UTF16PtrFromString(path)
	if err == nil {
		err = windows.GetDiskFreeSpaceEx(name, &free, nil, nil)
	}
	if err != nil {
		return 0, &fs.PathError{Op: "measure free space in", Path: path, Err: err}
	}
	return int64(free), nil
}
