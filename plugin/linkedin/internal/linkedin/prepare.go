package linkedin

import (
	"cmp"
	"context"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/plugin/linkedin/internal/restli"
)

const (
	// Polls start fast, for pictures, and slow down, since each counts against
	// a daily quota. The last comes after about two hours.
	firstPollWait = 500 * time.Millisecond
	maxPollWait   = 2 * time.Minute
	maxPolls      = 68
)

// Prepare takes the next step in uploading a post's files.
func (c *Connector) Prepare(ctx context.Context, req connector.PrepareRequest) (connector.PrepareResult, error) {
	files := filesOf(req.Post)
	state := readCheckpoint(req.Checkpoint, len(files))
	var result connector.PrepareResult
	if i := state.next(); i >= 0 {
		t := transfer{
			client: c.client(req.Session),
			upload: &state.Files[i],
			file:   files[i],
			kind:   kindOf(files[i]),
			owner:  cmp.Or(req.Post.Account, req.Session.Account),
		}
		var err error
		if result.Wait, err = t.step(ctx); err != nil {
			e := connector.Classify(err)
			e.MaybeApplied = false // whatever became of the upload, it made no post
			return connector.PrepareResult{}, e
		}
	}
	next := state.next()
	result.Checkpoint = marshal(state)
	result.Done = next < 0
	result.Unmetered = next >= 0 && state.Files[next].Stage == stageSend
	result.Sent, result.Total = state.progress(files)
	return result, nil
}

// transfer is one file on its way to LinkedIn.
type transfer struct {
	*client
	*upload
	file  connector.Media
	kind  mediaKind
	owner string
}

// step makes one request, and says how long to wait before the next.
func (t transfer) step(ctx context.Context) (wait time.Duration, err error) {
	if t.kind == "" {
		return 0, connector.Errorf(connector.ClassInvalid, "%s", unsupportedType(t.file))
	}
	switch t.Stage {
	case stageRegister:
		return 0, t.register(ctx)
	case stageSend:
		err = t.sendPart(ctx)
	case stageFinalize:
		err = t.finalize(ctx)
	default:
		return t.poll(ctx)
	}
	if err == nil && t.Stage == stageProcess && !t.mayPoll() {
		return t.assumeReady(), nil
	}
	return 0, err
}

// mayPoll is false where asking for the status is known to be of no use.
func (t transfer) mayPoll() bool {
	return t.kind != kindImage || !t.Legacy && holds(t.session, scopePageWrite, scopePageRead)
}

// assumeReady stands in for a status that cannot be read. An image is not
// waited for: it is ready almost at once, and Publish reports it if not.
func (t transfer) assumeReady() (wait time.Duration) {
	t.Stage = stageReady
	if t.kind == kindImage {
		return 0
	}
	return t.mediaWait
}

type mediaStatus struct {
	Status string `json:"status"`
	Reason scalar `json:"processingFailureReason"`
}

func (t transfer) status(ctx context.Context) (mediaStatus, error) {
	if t.Legacy {
		return t.assetStatus(ctx, t.URN)
	}
	return fetch[mediaStatus](ctx, t.client, rest, restli.Request{Method: restli.Get, Path: restli.Path(t.kind.resource(), t.URN)})
}

func (t transfer) poll(ctx context.Context) (wait time.Duration, err error) {
	status, err := t.status(ctx)
	// A quota spent on reads must not hold the post.
	unreadable := isClass(err, connector.ClassForbidden, connector.ClassQuota)
	switch {
	case t.Unfinalized != "" && (unreadable || status.Status == "WAITING_UPLOAD"):
		return 0, connector.Errorf(connector.ClassMediaFailed, "the video's upload could not be completed: %s", t.Unfinalized)
	case unreadable:
		return t.assumeReady(), nil
	case err != nil && !isClass(err, connector.ClassNotFound): // a new file may not show yet
		return 0, err
	case status.Status == "AVAILABLE":
		t.Stage = stageReady
		return 0, nil
	case status.Status == "PROCESSING_FAILED":
		return 0, connector.Errorf(connector.ClassMediaFailed, "LinkedIn could not process the %s: %s",
			t.kind, cmp.Or(t.quote(string(status.Reason)), "it gave no reason"))
	case t.Polls >= maxPolls:
		return 0, connector.Errorf(connector.ClassMediaFailed, "LinkedIn has not finished processing the %s after two hours; try the post again", t.kind)
	}
	t.Polls++
	return min(firstPollWait<<min(t.Polls-1, 10), maxPollWait), nil
}
