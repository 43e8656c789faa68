package cli

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/term"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/postern/postern/host/internal/cli/display"
)

// maxText is far above any post, secret or request, and stops a wrong file early.
const maxText = 1 << 20

// readText reads a file, or standard input for "-", as an editor or a shell on
// any system would have written it. The white space at its end is dropped.
func (r *run) readText(ctx context.Context, path string) (string, error) {
	source, name := r.Stdin, "standard input"
	if path == "-" {
		if r.stdinUsed {
			return "", badInputf("standard input can be read only once: give a file for the other value")
		}
		r.stdinUsed = true
	} else {
		f, err := os.Open(path)
		if err != nil {
			return "", badInput{err}
		}
		defer f.Close()
		source, name = f, path
	}
	data, err := interruptible(ctx, func() ([]byte, error) { return io.ReadAll(io.LimitReader(source, maxText+1)) })
	switch {
	case ctx.Err() != nil:
		return "", ctx.Err()
	case err != nil:
		return "", badInput{err}
	case len(data) > maxText:
		return "", badInputf("%s is larger than %s: is it the right file?", name, display.Bytes(maxText))
	}
	if data = bytes.TrimPrefix(data, []byte("\ufeff")); !utf8.Valid(data) {
		data, _, err = transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	}
	if err != nil {
		return "", badInputf("%s is not UTF-8 text: save it as UTF-8", name)
	}
	text := unixLineEnds.Replace(string(data))
	for i, line := range strings.Split(text, "\n") {
		switch {
		case !utf8.ValidString(line):
			return "", badInputf("line %d of %s is not UTF-8: save it as UTF-8", i+1, name)
		case strings.Contains(line, "\x00"):
			return "", badInputf("line %d of %s holds a NUL byte, so it is damaged or is not text: save it as UTF-8", i+1, name)
		}
	}
	return strings.TrimRight(text, " \t\n"), nil
}

var unixLineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// interruptible gives up on a read, which no context can stop, when ctx ends.
func interruptible(ctx context.Context, read func() ([]byte, error)) ([]byte, error) {
	type result struct {
		data []byte
		err  error
	}
	done := make(chan result, 1)
	go func() {
		data, err := read()
		done <- result{data, err}
	}()
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case got := <-done:
		return got.data, got.err
	}
}

// keyboard returns standard input's descriptor, and whether it is a terminal.
func (r *run) keyboard() (int, bool) {
	f, ok := r.Stdin.(*os.File)
	if !ok {
		return 0, false
	}
	return int(f.Fd()), term.IsTerminal(int(f.Fd()))
}

// ask reads a line from the terminal. In raw mode a line can be longer than the
// terminal's own limit, which on some systems is shorter than a token.
func (r *run) ask(ctx context.Context, fd int, question string, hidden bool) (string, error) {
	before, err := term.MakeRaw(fd)
	if err != nil {
		return "", err
	}
	editor := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{r.Stdin, r.Stderr}, display.Line(question)+" ")
	line, err := interruptible(ctx, func() ([]byte, error) {
		if hidden {
			line, err := editor.ReadPassword(question + " ")
			return []byte(line), err
		}
		line, err := editor.ReadLine()
		return []byte(line), err
	})
	if errors.Is(err, io.EOF) { // Ctrl-C or Ctrl-D
		err = context.Canceled
		defer r.notes.Linef("")
	}
	return string(line), errors.Join(err, term.Restore(fd, before))
}

// confirm asks before a step that cannot be undone. A script is not asked.
func (r *run) confirm(ctx context.Context, question string) error {
	fd, ok := r.keyboard()
	if !ok {
		return nil
	}
	answer, err := r.ask(ctx, fd, question+" [y/N]", false)
	if err == nil && !strings.HasPrefix(strings.ToLower(strings.TrimSpace(answer)), "y") {
		return errors.New("nothing was changed")
	}
	return err
}
