package scaffold

import (
	"io/fs"
	"slices"
	"strings"

	_ "github.com/postern/postern" // sets sdk.Source
	"github.com/postern/postern/internal/sdk"
)

// sdkDir is where the template of go.mod expects the SDK.
const sdkDir = "sdk"

// linked are the modules that a plugin is built from, which its go.mod must
// list. The rest of Postern's requirements are the host's alone.
var linked = []string{
	"github.com/fatih/color",
	"github.com/golang/protobuf",
	"github.com/hashicorp/go-hclog",
	"github.com/hashicorp/go-plugin",
	"github.com/hashicorp/yamux",
	"github.com/mattn/go-colorable",
	"github.com/mattn/go-isatty",
	"github.com/oklog/run",
	"golang.org/x/net",
	"golang.org/x/sys",
	"golang.org/x/text",
	"google.golang.org/genproto/googleapis/rpc",
	"google.golang.org/grpc",
	"google.golang.org/protobuf",
}

// readSDK returns the SDK's source, without its tests.
func readSDK() (tree, error) {
	source, files := sdk.Source, tree{}
	err := fs.WalkDir(source, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
		case entry.Name() == "testdata":
			err = fs.SkipDir
		case !entry.IsDir() && !strings.HasSuffix(name, "_test.go"):
			files[name], err = fs.ReadFile(source, name)
		}
		return err
	})
	return files, err
}

// module is what a plugin takes from Postern's go.mod.
type module struct {
	Path string
	Go   string
	// Requires has the path and version of each linked module.
	Requires []string
}

func parseModule(gomod []byte) module {
	var m module
	for line := range strings.Lines(string(gomod)) {
		switch words := strings.Fields(strings.TrimPrefix(line, "require ")); {
		case len(words) < 2:
		case words[0] == "module":
			m.Path = words[1]
		case words[0] == "go":
			m.Go = words[1]
		case slices.Contains(linked, words[0]):
			m.Requires = append(m.Requires, words[0]+" "+words[1])
		}
	}
	slices.Sort(m.Requires)
	return m
}
