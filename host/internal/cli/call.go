package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/internal/cli/display"
)

// rawRequest is the form of request that call's flags fill in. Its values stay
// raw JSON, so that a 64-bit number never passes through a float.
type rawRequest struct {
	Method    string          `json:"method"`
	Resource  string          `json:"resource"`
	ID        json.RawMessage `json:"id,omitempty"`
	Name      string          `json:"name,omitempty"`
	Query     json.RawMessage `json:"query,omitempty"`
	Body      json.RawMessage `json:"body,omitempty"`
	Versioned *bool           `json:"versioned,omitempty"`
}

type callFlags struct {
	file, id, name, query, body string
	unversioned                 bool
}

func (r *run) call() *cobra.Command {
	var (
		f          callFlags
		connection string
	)
	cmd := &cobra.Command{
		Use:   "call [METHOD RESOURCE]",
		Short: "Call the platform's own API, with the token staying in the vault",
		Long: `Call the platform's own API, with the token staying in the vault. The call is
made once, and is audited. The answer's body is printed, or with --json its status,
headers and body. If the platform refuses, the exit code is 1.

The connector defines the request. --file gives a whole one, in any form.`,
		Example: `  postern call get /organizations --id 42
  postern call finder /posts --name author --query '{"author": "urn:li:organization:42"}'
  postern call get /me --unversioned
  postern call create /posts --body @post.json
  postern call --file request.json`,
		Args: takes(0, 2),
		RunE: r.online(func(ctx context.Context, args []string) error {
			request, err := f.request(ctx, r, args)
			if err != nil {
				return err
			}
			conn, err := r.findConnection(ctx, connection)
			if err != nil {
				return err
			}
			result, err := r.client.Call(ctx, conn.ID, request)
			if err != nil {
				return err
			}
			if r.json {
				r.out.JSON(result)
			} else if indented(result.Body) != "" {
				r.out.JSON(result.Body)
			} else { // What a call with no answer made is in the headers.
				fields := display.Fields{}
				fields.Add("status", fmt.Sprint(result.Status))
				for _, name := range slices.Sorted(maps.Keys(result.Headers)) {
					fields.Add(name, result.Headers[name])
				}
				r.out.Fields(fields)
			}
			if result.Status >= http.StatusBadRequest {
				return fmt.Errorf("the platform answered %d %s", result.Status, http.StatusText(result.Status))
			}
			return nil
		}),
	}
	bindConnection(cmd, &connection)
	flags := cmd.Flags()
	flags.StringVar(&f.id, "id", "", "the entity's key, as `JSON` or as a bare string")
	flags.StringVar(&f.name, "name", "", "the `NAME` of the finder or action")
	flags.StringVar(&f.query, "query", "", "the parameters, as a `JSON` object or @FILE")
	flags.StringVar(&f.body, "body", "", "the body, as `JSON` or @FILE")
	flags.BoolVar(&f.unversioned, "unversioned", false, "use the platform's unversioned API")
	flags.StringVarP(&f.file, "file", "f", "", "read a whole JSON request from `FILE`, or - for standard input")
	return cmd
}

func (f callFlags) request(ctx context.Context, r *run, args []string) (_ json.RawMessage, err error) {
	if f.file != "" && f == (callFlags{file: f.file}) && len(args) == 0 {
		return r.readJSON(ctx, "file", "@"+f.file)
	}
	if f.file != "" || len(args) != 2 {
		return nil, badInputf("give either METHOD and RESOURCE with their flags, or --file alone")
	}
	request := rawRequest{Method: args[0], Resource: args[1], Name: f.name}
	if f.unversioned {
		request.Versioned = new(false)
	}
	if f.id != "" && !json.Valid([]byte(f.id)) && !strings.ContainsAny(f.id[:1], `{["`) {
		request.ID, err = json.Marshal(f.id)
	} else {
		request.ID, err = r.readJSON(ctx, "id", f.id)
	}
	if err != nil {
		return nil, err
	}
	if request.Query, err = r.readJSON(ctx, "query", f.query); err != nil {
		return nil, err
	}
	if request.Body, err = r.readJSON(ctx, "body", f.body); err != nil {
		return nil, err
	}
	return json.Marshal(request)
}

// readJSON checks a flag's JSON, which is in a file if value is @FILE.
func (r *run) readJSON(ctx context.Context, flag, value string) (raw json.RawMessage, err error) {
	if value == "" {
		return nil, nil
	}
	if path, ok := strings.CutPrefix(value, "@"); ok {
		if value, err = r.readText(ctx, path); err != nil {
			return nil, err
		}
	}
	if err := json.Unmarshal([]byte(value), &raw); err != nil {
		return nil, badInputf("--%s is not JSON: %w", flag, err)
	}
	return raw, nil
}
