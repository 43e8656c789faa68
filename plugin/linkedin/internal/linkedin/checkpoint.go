package linkedin

import (
	"encoding/json"
	"slices"

	"github.com/postern/postern/connector"
)

// stage is what a file needs next.
type stage string

const (
	stageRegister stage = ""
	stageSend     stage = "send"
	stageFinalize stage = "finalize"
	stageProcess  stage = "process"
	stageReady    stage = "ready"
)

// checkpoint is how far a post's uploads have come. The host stores it as JSON,
// and a later version of this plugin must be able to read it.
type checkpoint struct {
	Files []upload `json:"files"`
}

// upload is the state of one file.
type upload struct {
	Stage stage  `json:"stage,omitempty"`
	URN   string `json:"urn,omitempty"`
	// Parts are those still to be sent, in order, and ETags is for those sent.
	Parts []part   `json:"parts,omitempty"`
	ETags []string `json:"etags,omitempty"`
	// Legacy means that the file was registered through /v2/assets.
	Legacy  bool              `json:"legacy,omitempty"`
	Headers map[string]string `json:"headers,omitempty"`
	Token   string            `json:"token,omitempty"`
	// Expires is when the parts' URLs do, in epoch milliseconds, if known.
	Expires int64 `json:"expires,omitempty"`

	Restarts int `json:"restarts,omitempty"`
	Polls    int `json:"polls,omitempty"`
	// Unfinalized is LinkedIn's refusal to finalize, until the status shows
	// whether an earlier try had already done so.
	Unfinalized string `json:"unfinalized,omitempty"`
}

// part is a range of a file, inclusive at both ends, as LinkedIn writes it.
type part struct {
	URL   string `json:"uploadUrl"`
	First int64  `json:"firstByte"`
	Last  int64  `json:"lastByte"`
}

func (p part) size() int64 { return p.Last - p.First + 1 }

// readCheckpoint starts afresh where data is not a checkpoint for so many files.
func readCheckpoint(data []byte, files int) checkpoint {
	var c checkpoint
	if json.Unmarshal(data, &c) != nil || len(c.Files) != files || slices.ContainsFunc(c.Files, upload.isDamaged) {
		return checkpoint{Files: make([]upload, files)}
	}
	return c
}

func (u upload) isDamaged() bool {
	switch u.Stage {
	case stageRegister:
		return false
	case stageSend:
		return len(u.Parts) == 0
	case stageFinalize, stageProcess, stageReady:
		return u.URN == ""
	}
	return true
}

func (u upload) isSent() bool { return u.Stage == stageProcess || u.Stage == stageReady }

// next is the file to work on, or -1 when all are ready. Every file is sent
// before any is waited for, so that LinkedIn processes them side by side.
func (c checkpoint) next() int {
	if i := slices.IndexFunc(c.Files, func(u upload) bool { return !u.isSent() }); i >= 0 {
		return i
	}
	return slices.IndexFunc(c.Files, func(u upload) bool { return u.Stage != stageReady })
}

func (c checkpoint) progress(files []connector.Media) (sent, total int64) {
	for i, u := range c.Files {
		total += files[i].Size
		if u.Stage != stageRegister {
			sent += files[i].Size
		}
		for _, p := range u.Parts {
			sent -= p.size()
		}
	}
	return sent, total
}

// uploadedURNs gives a URN for each of [filesOf], or an error: a post never
// goes out without its media.
func uploadedURNs(data []byte, p connector.Post) ([]string, error) {
	files := filesOf(p)
	if len(files) == 0 {
		return nil, nil
	}
	urns := make([]string, len(files))
	for i, u := range readCheckpoint(data, len(files)).Files {
		if !u.isSent() {
			return nil, connector.Errorf(connector.ClassInvalid, "file %d of the post has not been uploaded", i+1)
		}
		urns[i] = u.URN
	}
	return urns, nil
}
