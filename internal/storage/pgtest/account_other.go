//go:build !linux

package pgtest

import "os/exec"

// account is the current user. Only Linux containers commonly test as root.
type account struct{}

func findAccount() (account, error) { return account{}, nil }
func (account) own(string) error    { return nil }
func (account) run(*exec.Cmd)       {}
