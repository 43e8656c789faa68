package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"strings"
	"unicode"
)

// person is whoever runs the check.
type person struct {
	in  *bufio.Reader
	out io.Writer
}

func newPerson(in io.Reader, out io.Writer) person { return person{bufio.NewReader(in), out} }

// tell prints a line. LinkedIn's words may be in it, so it has no control characters.
func (p person) tell(format string, args ...any) {
	fmt.Fprintln(p.out, printable(fmt.Sprintf(format, args...)))
}

// ask returns an answer in lower case, or "" once the input or ctx has ended.
func (p person) ask(ctx context.Context, question string) string {
	fmt.Fprint(p.out, question, " ")
	defer fmt.Fprintln(p.out)
	answer := make(chan string, 1)
	go func() {
		line, _ := p.in.ReadString('\n')
		answer <- strings.ToLower(strings.TrimSpace(line))
	}()
	select {
	case line := <-answer:
		return line
	case <-ctx.Done():
		return ""
	}
}

func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' {
			return unicode.ReplacementChar
		}
		return r
	}, s)
}
