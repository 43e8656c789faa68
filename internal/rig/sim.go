package rig

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

// Sim is a running linkedin-sim.
type Sim struct {
	URL string
	cmd *exec.Cmd
}

// StartSim starts the simulator that is in bin, on a free port.
func StartSim(bin string, args ...string) (*Sim, error) {
	cmd := exec.Command(filepath.Join(bin, "linkedin-sim"), append([]string{"--listen", "127.0.0.1:0"}, args...)...)
	out, err := cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	s := &Sim{cmd: cmd}
	line, err := bufio.NewReader(out).ReadString('\n')
	if err != nil {
		s.Close()
		return nil, fmt.Errorf("the simulator did not start: %w", err)
	}
	s.URL = strings.TrimSpace(line)
	return s, nil
}

// Close ends the simulator, in a way that lets it remove what was uploaded.
func (s *Sim) Close() {
	if s.cmd.Process.Signal(os.Interrupt) != nil {
		_ = s.cmd.Process.Kill() // Windows has no SIGINT.
	}
	_ = s.cmd.Wait() // It has nothing more to say.
}

// Do calls the control API with a JSON body, which may be empty, and reads the
// answer into result unless that is nil.
func (s *Sim) Do(ctx context.Context, method, path, body string, result any) error {
	answer, err := fetch(ctx, method, s.URL+path, body)
	if err != nil || result == nil {
		return err
	}
	return json.Unmarshal(answer, result)
}

func fetch(ctx context.Context, method, target, body string) ([]byte, error) {
	req, err := http.NewRequestWithContext(ctx, method, target, strings.NewReader(body))
	if err != nil {
		return nil, err
	}
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	answer, err := io.ReadAll(resp.Body)
	if err == nil && resp.StatusCode >= http.StatusBadRequest {
		err = fmt.Errorf("%s %s answered %d: %s", method, resp.Request.URL.Path, resp.StatusCode, answer)
	}
	return answer, err
}

// SimPost is a post as the simulator recorded it.
type SimPost struct {
	URN    string `json:"urn"`
	Author string `json:"author"`
	// Text is what readers see.
	Text  string `json:"text"`
	Media []struct {
		SHA256 string `json:"sha256"`
		Size   int64  `json:"size"`
		Alt    string `json:"alt"`
	} `json:"media"`
	Deleted   bool      `json:"deleted"`
	CreatedAt time.Time `json:"created_at"`
}
