package connectortest

import (
	"errors"
	"fmt"

	"github.com/postern/postern/connector"
)

func checkPublish(r *rig) error {
	req, err := r.prepare()
	if err != nil {
		return err
	}
	post, sent, err := r.send(nil, req)
	switch {
	case err != nil:
		return fmt.Errorf("calling Publish: %w", err)
	case len(sent) != 1:
		return fmt.Errorf("one Publish made %d requests; it must make exactly one, with any uploads done in Prepare", len(sent))
	case post.ID == "":
		return errors.New("the post that Publish returned has no ID")
	}
	return nil
}

// checkResend repeats a Publish in a new connector, as the host does when a
// plugin has died before it could answer.
func checkResend(r *rig) error {
	req, err := r.prepare()
	if err != nil {
		return err
	}
	first, sent, err := r.send(nil, req)
	if err != nil {
		return fmt.Errorf("calling Publish: %w", err)
	}
	if r.conn, _, err = r.start(r.front.url); err != nil {
		return err
	}
	second, resent, err := r.send(nil, req)

	// Other headers may differ for good reason: dates, signatures, trace ids.
	identity := func(requests []request) (s string) {
		for _, req := range requests {
			s += fmt.Sprintf("%s (Idempotency-Key %q)", req, req.header.Get("Idempotency-Key"))
		}
		return s
	}
	if a, b := identity(sent), identity(resent); a != b {
		return fmt.Errorf("the same PublishRequest must send the same bytes:\n first: %s\nsecond: %s", a, b)
	}
	if r.manifest.ResendWindow == 0 {
		return nil
	}
	if classOf(err) == connector.ClassDuplicate {
		second, err = connector.Classify(err).Existing, nil
		if second.ID == "" {
			return nil
		}
	}
	if err != nil {
		return fmt.Errorf("the manifest has a ResendWindow, so a resend must give the first post or class %q; it gave %s", connector.ClassDuplicate, describe(err))
	}
	if second.ID != first.ID {
		return fmt.Errorf("the manifest has a ResendWindow, but a resend of %q made a second post, %q", first.ID, second.ID)
	}
	return nil
}

func checkLocate(r *rig) error {
	locator, ok := optional[connector.Locator](r, connector.CanLocate)
	if !ok {
		return nil
	}
	post, err := r.publish()
	if err != nil {
		return err
	}
	var f findings
	for _, ref := range []string{post.ID, post.URL} {
		if ref == "" {
			continue
		}
		res, err := locator.Locate(r.t.Context(), connector.LocateRequest{Session: r.Session, Reference: ref})
		if err != nil || res.Post.ID != post.ID {
			f.addf("Locate(%q) gave %q and %s; want %q, as Publish named it", ref, res.Post.ID, describe(err), post.ID)
		}
	}
	_, err = locator.Locate(r.t.Context(), connector.LocateRequest{Session: r.Session, Reference: "not a post"})
	if classOf(err) != connector.ClassInvalid {
		f.addf("Locate of nonsense gave %s; want class %q", describe(err), connector.ClassInvalid)
	}
	return f.err()
}

func checkDelete(r *rig) error {
	deleter, ok := optional[connector.Deleter](r, connector.CanDelete)
	if !ok {
		return nil
	}
	post, err := r.publish()
	if err != nil {
		return err
	}
	req := connector.DeleteRequest{Session: r.Session, Account: r.Post.Account, RemoteID: post.ID}
	sent := r.front.during(nil, func() { _, err = deleter.Delete(r.t.Context(), req) })
	if err != nil {
		return fmt.Errorf("calling Delete: %w", err)
	}
	if len(sent) == 0 {
		return errors.New("the platform got no request from Delete")
	}
	if _, err = deleter.Delete(r.t.Context(), req); err != nil && classOf(err) != connector.ClassNotFound {
		return fmt.Errorf("a second Delete gave %s; want success or class %q", describe(err), connector.ClassNotFound)
	}
	return nil
}
