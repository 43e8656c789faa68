package pgtest

import (
	"errors"
	"fmt"
	"os/exec"
	"sync"
)

// janitorScript waits for the end of its input, which also comes when this
// program is killed. A running server has its id in postmaster.pid, where
// initdb's helper puts a negative number.
const janitorScript = `
trap '' INT TERM HUP QUIT
read -r _
if read -r pid < "$1/data/postmaster.pid" && [ "$pid" -gt 1 ]; then kill -QUIT "$pid"; fi
rm -rf "$1" || { sleep 2; rm -rf "$1"; }`

// startJanitor has the server in dir ended, and dir removed, when dismiss is
// called or this program ends in any way.
func startJanitor(dir string) (dismiss func() error, err error) {
	cmd := exec.Command("sh", "-c", janitorScript, "janitor", dir)
	input, err := cmd.StdinPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return nil, fmt.Errorf("starting the shell that clears up after PostgreSQL: %w", err)
	}
	return sync.OnceValue(func() error {
		if err := errors.Join(input.Close(), cmd.Wait()); err != nil {
			return fmt.Errorf("removing %s: %w", dir, err)
		}
		return nil
	}), nil
}
