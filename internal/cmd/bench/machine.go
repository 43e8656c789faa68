package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"time"
)

func (b *bench) describeMachine(ctx context.Context) (string, error) {
	memory, err := procBytes("/proc/meminfo", "MemTotal")
	if err != nil {
		return "", err
	}
	processor, err := procField("/proc/cpuinfo", "model name")
	if err != nil {
		processor = runtime.GOARCH // ARM names no model.
	}
	machine := fmt.Sprintf("%d cores of %s, %.0f GB of memory, Linux, %s", runtime.NumCPU(), processor, memory/1e9, runtime.Version())
	if b.postgres == nil {
		return machine, nil
	}
	err = b.withDatabase(ctx, func(db *database) error {
		version, _, _ := strings.Cut(db.admin.PgConn().ParameterStatus("server_version"), " ")
		machine += ", PostgreSQL " + version
		return nil
	})
	return machine, err
}

// timeSync gives the median milliseconds that it takes to append 4 KB and sync it.
func timeSync(dir string) (float64, error) {
	file, err := os.Create(filepath.Join(dir, "sync"))
	if err != nil {
		return 0, err
	}
	defer file.Close()
	var times sample
	for range 25 {
		start := time.Now()
		if _, err := file.WriteString(prose[:4096]); err != nil {
			return 0, err
		}
		if err := file.Sync(); err != nil {
			return 0, err
		}
		times.add(millis(time.Since(start)))
	}
	return times.median(), nil
}

// procField reads a line of the form "name: value".
func procField(path, name string) (string, error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	for line := range strings.Lines(string(content)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == name {
			return strings.TrimSpace(value), nil
		}
	}
	return "", fmt.Errorf("%s has no %s", path, name)
}

func procBytes(path, name string) (float64, error) {
	value, err := procField(path, name)
	if err != nil {
		return 0, err
	}
	kilobytes, err := strconv.ParseFloat(strings.TrimSuffix(value, " kB"), 64)
	return kilobytes * 1024, err
}

// The kinds of memory that /proc/PID/status gives.
const (
	resident     = "VmRSS"
	peakResident = "VmHWM"
	// anonymous leaves out mapped files, which the kernel can take back.
	anonymous = "RssAnon"
)

// processorTime is what a process has used, with those of its children that have ended.
func processorTime(pid int) (time.Duration, error) {
	content, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	if err != nil {
		return 0, err
	}
	const tick = 10 * time.Millisecond
	// The fields follow the program's name, which may hold spaces.
	fields := strings.Fields(string(content[strings.LastIndexByte(string(content), ')')+1:]))
	var user, system, childUser, childSystem time.Duration
	_, err = fmt.Sscan(strings.Join(fields[11:15], " "), &user, &system, &childUser, &childSystem)
	return (user + system + childUser + childSystem) * tick, err
}

// diskUse is the megabytes that a directory's files take, while they come and go.
func diskUse(dir string) (float64, error) {
	var total int64
	err := filepath.Walk(dir, func(_ string, info fs.FileInfo, err error) error {
		if err == nil {
			total += allocated(info)
		} else if !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return nil
	})
	return megabytes(float64(total)), err
}
