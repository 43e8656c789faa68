package main

import (
	"bufio"
	"context"
	"io"
	"net/http"
	"strings"
	"testing"
)

func TestServesAtTheURLItPrintsFirst(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	out, stdout := io.Pipe()
	done := make(chan error, 1)
	go func() {
		done <- run(ctx, []string{"--listen", "127.0.0.1:0", "--latency", "5ms"}, stdout)
		stdout.Close()
	}()
	url, err := bufio.NewReader(out).ReadString('\n')
	if err != nil {
		t.Fatal(<-done)
	}
	resp, err := http.Get(strings.TrimSpace(url) + "/sim/settings")
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	if body, err := io.ReadAll(resp.Body); err != nil || !strings.Contains(string(body), `"latency":"5ms"`) {
		t.Errorf("settings are %s (%v)", body, err)
	}
	stop()
	if err := <-done; err != nil {
		t.Error(err)
	}
}

func TestOnlyLoopbackAddresses(t *testing.T) {
	for address, want := range map[string]bool{
		"127.0.0.1:0": true, "[::1]:8471": true, "localhost:8471": true,
		":8471": false, "0.0.0.0:8471": false, "[::]:8471": false, "example.com:8471": false, "127.0.0.1": false,
	} {
		if got := loopbackAddress(address); got != want {
			t.Errorf("loopbackAddress(%q) = %v", address, got)
		}
	}
	if err := run(t.Context(), []string{"--listen", "no port"}, io.Discard); err == nil || !strings.Contains(err.Error(), "not a loopback") {
		t.Errorf("got %v", err)
	}
}
